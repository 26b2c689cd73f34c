// @ts-check
// A save that was refused because someone else saved first: both versions, and the choice between them.

import { button, h, row, table } from "./dom.js";

/** @typedef {import("./link.js").Schemas["Outdated"]} Outdated */

/**
 * @param {Outdated} outdated
 * @param {(version: string) => void} saveMine saves the form again, as made from that version
 * @param {() => void} takeSaved fills the form afresh
 */
export function outdatedNotice({ what, version, differences }, saveMine, takeSaved) {
  return h("div", { className: "stack outdated", role: "alert" },
    h("p", { className: "bad" }, `Not saved: someone changed ${what} after this form was opened.`),
    table(["", "Saved now", "In this form"], differences.map(({ key, saved, yours }) => [key, saved, yours])),
    row(button("Take the saved values", takeSaved, { className: "primary" }), button("Save this form over them", () => saveMine(version))));
}
