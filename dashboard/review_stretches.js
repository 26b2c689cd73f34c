// @ts-check
// The stretches that a past test has set aside, and those that the engineer is about to add or take back.

import { button, fill, h, row, select } from "./dom.js";

/**
 * @import {Plottable, Stretch} from "./review_curve.js"
 * @typedef {import("./link.js").Schemas["SetAside"]} SetAside
 */

const LISTED = 50; // of the analysis's own, since a noisy channel may have thousands

/** @param {Stretch} stretch */
export const typed = ({ channel, from_s: from, to_s: to }) => `${channel} ${from} s to ${to} s`;
/**
 * @param {Stretch} one
 * @param {Stretch} other
 */
const overlap = (one, other) => one.channel === other.channel && one.from_s <= other.to_s && other.from_s <= one.to_s;

/**
 * @param {SetAside[]} saved
 * @param {Plottable[]} plottable
 * @param {(stretch: Stretch) => void} look
 * @param {(() => void) | null} changed null for someone who only watches
 */
export function stretchList(saved, plottable, look, changed) {
  const channels = plottable.filter(({ name, channel }) => name === channel).map(({ name, label }) => [name, label]);
  const named = (/** @type {Stretch} */ { channel, from_s: from, to_s: to }) => `${channels.find(([name]) => name === channel)?.[1] ?? channel}, ${Number(from.toFixed(2))} to ${Number(to.toFixed(2))} s`;
  const fresh = h("div", { className: "stack" });
  /** @type {Map<HTMLElement, () => Stretch>} */
  const rows = new Map();
  const found = saved.filter(({ by }) => by !== "engineer");
  const kept = [...saved.filter(({ by }) => by === "engineer"), ...found.slice(0, LISTED)].map((stretch) => (
    { stretch, back: h("input", { type: "checkbox", onchange: changed, ariaLabel: `Take back ${named(stretch)}` }) }));

  /** @param {Stretch} stretch */
  function add(stretch) {
    const channel = select("Channel to set aside", channels, changed, stretch.channel);
    const [from, to] = [["From", stretch.from_s], ["To", stretch.to_s]].map(([end, value]) => h("input", { type: "number", step: "any", value, ariaLabel: `${end}, s`, oninput: changed }));
    const line = row(channel, from, "to", to, "s", button("✕", () => { rows.delete(line); line.remove(); changed?.(); }, { className: "quiet", ariaLabel: "Drop this stretch" }));
    rows.set(line, () => ({ channel: channel.value, from_s: from.valueAsNumber, to_s: to.valueAsNumber }));
    fresh.append(line);
    return from;
  }

  /**
   * @param {Stretch[]} ignore
   * @param {Stretch[]} restore
   */
  function set(ignore, restore) {
    rows.clear();
    fill(fresh);
    ignore.forEach(add);
    for (const { stretch, back } of kept) back.checked = restore.some((one) => one.from_s === stretch.from_s && overlap(one, stretch));
  }

  const listed = kept.map(({ stretch, back }) => h("div", { className: "entry" },
    h("div", {}, button(named(stretch), () => look(stretch), { className: "link", title: "Show it" }), h("small", {}, `By the ${stretch.by}`, stretch.why && [": ", stretch.why])),
    changed && h("label", {}, back, " Take back")));
  return {
    element: h("div", { className: "stack", id: "stretches" }, listed.length > 0 && h("div", { className: "stack kept" }, listed), found.length > LISTED && h("small", {}, `And ${found.length - LISTED} more by the analysis.`), fresh),
    add,
    set,
    ignore: () => [...rows.values()].map((read) => read()).filter(({ from_s: from, to_s: to }) => Number.isFinite(from + to)),
    restore: () => kept.filter(({ back }) => back.checked).map(({ stretch }) => stretch),
  };
}
