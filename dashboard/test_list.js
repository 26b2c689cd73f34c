// @ts-check
// The list of tests, a page at a time. The service sorts and filters it, and it fills in while it is first built.

import { button, fill, h, row, select, table } from "./dom.js";
import { keepingFocus } from "./keyboard.js";
import { request } from "./link.js";
import { whileShown } from "./turns.js";
import { inUnits } from "./words.js";

/** @typedef {import("./link.js").Schemas["ListedTest"]} Test */

const PAGE = 50;
const SHELVES = [["tests", "Tests"], ["drills", "Drills"], ["aside", "Set aside"]];

/**
 * @param {[label: string | HTMLElement, sortedBy?: string][]} head
 * @param {(test: Test) => unknown[]} cells
 */
export function testList(head, cells) {
  const query = { shelf: "tests", search: "", sort: "started", rising: false, start: 0 };
  /** @type {import("./link.js").Answer<import("./link.js").Schemas["ListPage"]> | null} */
  let found = null;
  let [asked, shown] = [0, ""];
  const [element, rows, foot] = [h("div", { className: "stack" }), h("div"), h("div")];

  /** @param {Partial<typeof query>} more */
  const change = (more) => { Object.assign(query, { start: 0 }, more); refresh(); };

  /** @param {typeof head[0]} column */
  const heading = ([label, sort]) => (sort
    ? button(label, () => change({ sort, rising: query.sort === sort ? !query.rising : sort !== "started" }),
      { className: "quiet", title: "Sort by this", "data-repeats": "true", "data-sorted": query.sort !== sort ? "no" : query.rising ? "rising" : "falling" })
    : label);

  function draw() {
    if (!found) return;
    const { tests, message } = found;
    const none = h("p", { className: message ? "bad" : "soft" }, message ?? (query.search ? "No test matches." : "There is none yet."));
    keepingFocus(rows, () => fill(rows, tests?.length ? table(head.map(heading), tests.map(cells)) : none));
  }

  /** @param {{total?: number, unread?: number}} counts */
  function drawFoot({ total = 0, unread = 0 }) {
    const turn = (/** @type {string} */ label, /** @type {number} */ start) => button(label, () => change({ start }), { disabled: start < 0 || start >= total, "data-repeats": "true" });
    keepingFocus(foot, () => fill(foot, row(total > PAGE && [turn("Previous", query.start - PAGE), turn("Next", query.start + PAGE), `${query.start + 1} to ${Math.min(query.start + PAGE, total)} of ${total}`],
      unread > 0 && [h("progress"), h("span", { className: "soft" }, `Recordings still to be read: ${unread}. Until then a search may miss them.`)])));
  }

  async function refresh() {
    const turn = ++asked;
    const reply = await request(`list?${new URLSearchParams([...Object.entries(query).map(([key, value]) => [key, String(value)]), ["count", String(PAGE)]])}`);
    if (turn !== asked || JSON.stringify([query, reply]) === JSON.stringify([query, found]) && shown.startsWith(JSON.stringify(query))) return;
    if (query.start && reply.ok !== false && query.start >= reply.total) return change({});
    found = reply;
    drawFoot(reply);
    if (shown !== (shown = JSON.stringify(query) + JSON.stringify(reply.tests ?? reply))) draw();
  }

  const search = h("input", { type: "search", maxLength: 200, placeholder: "Search by specimen, series, method, outcome or date", "aria-label": "Search", oninput: () => change({ search: search.value }) });
  fill(element, inUnits(rows, draw), foot);
  whileShown(element, refresh, () => Boolean(found?.unread));
  return { element, search, shelf: select("Which recordings", SHELVES, (/** @type {string} */ shelf) => change({ shelf })), refresh, draw };
}
