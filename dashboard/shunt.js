// @ts-check
// The shunt check between tests: with the device's own shunt, or with one that the operator switches.

import { button, fill, h, row, text } from "./dom.js";
import { request } from "./link.js";
import { present } from "./meters.js";
import { message, stated } from "./words.js";

/**
 * @param {import("./rig_types.js").Rig} rig
 * @param {import("./rig_types.js").Channel} channel
 * @param {() => void} close
 * @returns {import("./rig_types.js").Editor}
 */
export function shuntCheck(rig, channel, close) {
  const [live, step, status] = [h("output", { className: "big" }), row(), h("div", { role: "status", className: "stack" })];
  /**
   * @template {import("./link.js").Answer<object>} Answer
   * @param {Promise<Answer>} asked
   */
  const send = async (asked) => {
    step.inert = true;
    fill(status, h("p", {}, h("progress"), " Measuring…"));
    const reply = await asked;
    step.inert = false;
    fill(status, reply.ok === false && h("p", { className: "bad" }, reply.message));
    return reply.ok === false ? null : /** @type {import("./link.js").Taken<Answer>} */ (reply);
  };

  /** @param {{off?: number, on?: number}} signals */
  async function judge(signals) {
    const found = await send(request("rig/shunt", { channel: channel.name, ...signals }));
    begin();
    if (!found) return;
    const { gain } = found;
    const by = `${Math.abs(found.error_percent).toFixed(2)} % ${found.error_percent < 0 ? "low" : "high"}`;
    fill(status, h("p", { className: found.passed ? "good" : "bad" }, found.passed ? `✓ Passed: it reads ${by}. The limit is 1 %.` : `✕ FAILED: it reads ${by}. The limit is 1 %.`),
      !channel.own_shunt && h("p", { className: "warning" }, "Take the shunt off."),
      gain === null ? h("p", {}, "That is too far off to correct. Check that the shunt was on, and the cable and the scale.")
        : !found.negligible && row(button(`Correct it, with a gain of ${gain}`, async () => { if (await send(request("rig/gain", { channel: channel.name, gain, file: rig.file, version: channel.version }))) close(); }),
          h("span", { className: "soft" }, `For the loss in a long cable.${channel.certificate ? " This ends its calibration." : ""}`)));
  }

  function begin() {
    if (channel.own_shunt) return fill(step, "With no load on it:", button("Check with the device's own shunt", () => judge({}), { className: "primary" }));
    fill(step, "1. With no load on it:", button("The shunt is off", async () => {
      const off = await send(request("rig/capture", { channel: channel.name }));
      if (!off) return;
      fill(step, message`2. Switch the shunt on. The reading should change by ${stated(channel.typed.shunt)}.`, button("The shunt is on", async () => {
        const on = await send(request("rig/capture", { channel: channel.name }));
        if (on) judge({ off: off.raw, on: on.raw });
      }, { className: "primary", "data-once": "true" }));
    }, { className: "primary" }));
  }

  begin();
  const element = h("section", { className: "card" }, row(h("h2", {}, `Shunt check of ${channel.name}`), live), step, status, row(button("Close", close)));
  return { element, changing: true, show: (meters) => text(live, present(channel, meters.channels?.[channel.name])) };
}
