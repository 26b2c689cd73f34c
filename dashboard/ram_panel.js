// @ts-check
// Jogging, unloading and parking between tests.

import { button, fill, form, h, redraw, row } from "./dom.js";
import { command, request } from "./link.js";
import { fine, withUnit } from "./rig_types.js";
import { amount, jogs, system, unit } from "./units.js";
import { message, said } from "./words.js";

const MOVES = { "data-moves": "true" };
/** @type {Record<string, string>} */
const STATES = { holding: "Holding its position", jogging: "Jogging", unloading: "Unloading", parking: "Going to its parking position", stopped: "STOPPED" };

/** @param {import("./rig_types.js").Rig} rig */
export function ramPanel(rig) {
  const [standing, readings, controls, status] = [h("p", { className: "standing" }), h("span", { className: "soft" }), h("div", { className: "stack" }), h("div", { role: "status" })];
  const distance = h("input", { inputMode: "decimal", autocomplete: "off", "aria-label": "Distance to jog" });
  /** @param {import("./link.js").Schemas["RamCommand"]} body */
  const send = async (body) => {
    fill(status, body.command === "take" && h("p", {}, h("progress"), " Taking command…"));
    const reply = await request("rig/ram", body);
    fill(status, !reply.ok && h("p", { className: reply.questioned ? "warning" : "bad" }, said(reply.message)),
      reply.questioned && row(button("Yes, jog", () => send({ ...body, confirmed: true }), MOVES), button("No", () => fill(status))));
  };
  /** @param {string} sign */
  const typed = (sign) => (/^\s*[\d.,]/.test(distance.value)
    ? send({ command: "jog", value: sign + withUnit(distance.value.trim(), "length") })
    : fill(status, h("p", { className: "bad" }, "Type the distance with no sign. The button gives the direction.")));

  /**
   * @param {import("./rig_types.js").Meters["ram"]} ram
   * @param {boolean} changing
   */
  function buttons(ram, changing) {
    if (!ram) return row(button("Take command of the ram", () => send({ command: "take" }), { disabled: changing }), changing && h("span", { className: "soft" }, "Nothing moves while settings are being changed."));
    const release = button("Release the ram", () => send({ command: "release" }), { className: "quiet" });
    if (ram.state === "stopped") return row(button("Resume", () => send({ command: "resume" }), { disabled: !ram.reads }), h("span", { className: "soft" }, "This moves nothing."), release);
    const idle = { ...MOVES, disabled: ram.moving || !ram.reads };
    const jog = { ...idle, "data-repeats": "true" };
    return [
      row(jogs().map(({ label, name, value }) => button(label, () => send({ command: "jog", value }), { ...jog, "aria-label": name })),
        form(() => fill(status, h("p", { className: "warning" }, "Choose the direction with a button.")), { className: "row" }, distance, unit("length").name,
          button("▲ Away from the beam", () => typed("-"), jog), button("▼ Towards the beam", () => typed(""), jog))),
      row(button("Unload", () => send({ command: "unload" }), idle), button("Park", () => send({ command: "park" }), idle), button("Hold", () => command("hold"), { disabled: !ram.moving }), release,
        h("span", { className: "soft" }, `Towards the beam, the ram stops when the load rises by ${amount(rig.contact_kN, "force")}.`)),
    ];
  }

  /**
   * @param {import("./rig_types.js").Meters} meters
   * @param {boolean} operating
   * @param {boolean} changing
   */
  const show = ({ ram, channels }, operating, changing) => {
    standing.dataset.state = ram ? (ram.moving ? "moving" : ram.state) : "";
    redraw(standing, ram ?? null, () => (ram ? [h("b", {}, ram.state === "holding" && !ram.reads ? "Waiting for the load and the stroke" : STATES[ram.state]), ram.reason && message`: ${ram.reason}`] : "kbdaq only reads. It neither moves the ram nor stops it, so the frame's own controls work."));
    readings.textContent = `load ${fine(channels?.load?.value, "kN")}, stroke ${amount(channels?.stroke?.value, "length")}`;
    redraw(controls, [ram?.state, ram?.reads, operating, changing, system()], () => operating && buttons(ram, changing));
  };
  return { element: h("section", { className: "card", id: "ram" }, row(h("h2", {}, "The ram"), readings), standing, controls, status), show };
}
