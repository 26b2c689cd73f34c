// @ts-check
// What this PC is used for: the simulator, following a file, or a rig.

import { button, fill, form, h, row } from "./dom.js";
import { request } from "./link.js";

/**
 * @param {import("./link.js").Schemas["NoRig"]} rig
 * @param {(page: string) => void} chosen
 */
export function choices(rig, chosen) {
  const status = h("div", { role: "status" });
  /**
   * @param {import("./link.js").Schemas["Choice"]["use"]} use
   * @param {string} name
   */
  const choose = async (use, name = "") => {
    const reply = await request("rig/choose", { use, name });
    if (reply.ok) chosen(reply.page);
    else fill(status, h("p", { className: "bad" }, reply.message));
  };
  const name = h("input", { required: true, maxLength: 60, placeholder: "Such as: Frame 1", "aria-label": "The new rig's name" });
  const path = h("input", { required: true, placeholder: "The file's whole path", "aria-label": "A rig file's whole path" });
  /**
   * @param {string} title
   * @param {string} words
   * @param {unknown[]} parts
   */
  const tile = (title, words, ...parts) => h("section", { className: "card" }, h("h2", {}, title), h("p", {}, words), parts);
  return h("div", { className: "stack" }, h("div", { className: "tiles" },
    tile("The simulator", "A simulated frame and beam, to learn on. Nothing is connected.",
      row(button("Use the simulator", () => choose("rig", "sim")), button("With a hand pump", () => choose("rig", "sim-hand-pump")))),
    tile("Follow a file", "Your own program runs the frame, and kbdaq watches the log that it writes. No wiring.", button("Only follow files", () => choose("follow"))),
    tile("A rig of your own", "kbdaq reads your instruments, and drives the ram or prompts the person at the pump.",
      row(rig.rigs.map((own) => button(`Use ${own}`, () => choose("rig", own)))),
      form(() => choose("new", name.value), { className: "row" }, name, h("button", { className: "primary" }, "Set up a rig")),
      h("details", {}, h("summary", { className: "soft" }, "I have a rig file"), form(() => choose("file", path.value), { className: "row" }, path, h("button", {}, "Use this file"))))),
  status, h("p", { className: "soft" }, "The choice is remembered for the next double click on start.py. You can change it here, on the Rig page."));
}
