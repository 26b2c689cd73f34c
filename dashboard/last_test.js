// @ts-check
// Above a new test: what the last one has left behind, such as a beam that may still be loaded.

import { button, fill, h, row } from "./dom.js";
import { request } from "./link.js";
import { openTest } from "./past.js";
import { measured, message } from "./words.js";

const AGAIN_MS = 500; // while recordings are still being read

/**
 * @param {Promise<import("./link.js").Answer<import("./link.js").Schemas["Tested"]>>} tested
 * @param {(page: string) => void} go
 */
export function lastTestWarning(tested, go) {
  const place = h("div");
  /** @param {Awaited<typeof tested>} found */
  const show = ({ last_on_the_rig: last, unread }) => {
    if (unread) setTimeout(() => place.isConnected && request("list/tested").then(show), AGAIN_MS);
    if (!last?.left_at_kN) return fill(place, Boolean(unread) && h("p", { className: "soft" }, h("progress"), " Looking whether the last test left its beam loaded…"));
    const words = message`The test of "${last.specimen}" was closed with ${measured(last.left_at_kN, "force")} on the beam, which may still be loaded.`;
    fill(place, h("p", { className: "warning" }, words), row(button("Find it, to go on or to unload", () => openTest(go, last.file))));
  };
  tested.then(show);
  return place;
}
