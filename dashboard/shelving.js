// @ts-check
// A past test's place in the data folder: setting it aside, bringing it back, and how the library's beam differs from it.

import { button, form, h, row, table } from "./dom.js";
import { attempt } from "./link.js";

/** @typedef {import("./link.js").Schemas["About"]} About */

/** @param {About} about */
export const unlikeLibrary = ({ unlike_library: differences }) => differences.length > 0 && h("div", { className: "stack", id: "unlike-library" },
  h("p", { className: "warning" }, "The library has other values for this beam. The result and the report use the test's own. If the library's are right, correct the specimen below."),
  table(["", "In the test", "In the library"], differences.map(({ key, saved, yours }) => [key, yours, saved])));

/**
 * @param {string} name of the recording, as in an address
 * @param {About} about
 * @param {() => void} done
 */
export function shelving(name, { aside }, done) {
  const why = h("input", { maxLength: 2000, placeholder: "Why, such as: a trial with no beam", "aria-label": "Why it is set aside" });
  const send = async () => { if (await attempt(`tests/${name}/aside`, { aside: !aside, why: why.value })) done(); };
  if (aside) return [h("p", { className: "warning" }, aside), row(button("Bring it back", send))];
  return h("details", {}, h("summary", { className: "soft" }, "Set this test aside"),
    h("p", { className: "soft" }, "It leaves the list and its series. Nothing is deleted: choose Set aside above the list to bring it back. A beam that was tested and should not count is excluded instead."),
    form(send, { className: "row" }, why, h("button", {}, "Set it aside")));
}
