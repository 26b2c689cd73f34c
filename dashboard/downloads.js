// @ts-check
// A file that has to be made first is asked for as an errand, and fetched only once it is ready.

import { h, toast } from "./dom.js";
import { request } from "./link.js";

/** For a link to such a file. */
export const MADE = { "data-made": "true" };
/** @type {Set<string>} */
const making = new Set();

export function fetchDownloads() {
  addEventListener("click", async (event) => {
    const path = event.target instanceof Element && event.target.closest("a[data-made]")?.getAttribute("href")?.replace(/^api\//, "");
    if (!path) return;
    event.preventDefault();
    if (making.has(path)) return toast("That file is being made. It is saved as soon as it is ready.");
    making.add(path);
    const reply = await request(/** @type {"report.pdf"} any route that gives a file */ (path));
    making.delete(path);
    if (reply.download) h("a", { href: reply.download, download: "" }).click();
    else toast(reply.message);
  });
}
