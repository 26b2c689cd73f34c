// @ts-check
// Following another program's log: the form that begins it, and the operator's side when it has no method.

import { confirm, microscope, unsentNote } from "./desk.js";
import { $, button, field, fill, form, h, redraw, row, select } from "./dom.js";
import { attempt, command, request } from "./link.js";
import { newest } from "./turns.js";
import { system } from "./units.js";

/** @typedef {import("./link.js").Schemas["TestState"] & {following: import("./prompt.js").Following}} State */

const REMEMBERED = "followed-log";

/** @param {{name: string, source?: object}[]} entries */
const names = (entries) => entries.filter((entry) => entry.source).map(({ name }) => name);

/** @param {Record<string, HTMLInputElement>} inputs */
const typed = (inputs) => Object.fromEntries(Object.entries(inputs).map(([role, input]) => [role, input.value.trim()]).filter(([, value]) => value));

/** @param {(page: string) => void} go */
export async function showFollow(go) {
  const current = newest("follow");
  fill($("page-follow"));
  const catalogue = await attempt("catalogue");
  if (!catalogue || !current()) return;
  const before = JSON.parse(localStorage.getItem(REMEMBERED) ?? "{}");
  const log = h("input", { required: true, value: before.log ?? "", placeholder: "C:\\Tests\\beam-7\\specimen.dat", "aria-label": "The file's whole path" });
  const specimen = select("Specimen", [["", "(unknown: no k_b)"], ...names(catalogue.specimens)], null, before.specimen);
  const method = select("Method", [["", "(none: watch only)"], ...names(catalogue.methods)], null, before.method);
  const columns = { load: h("input", { value: before.map?.load ?? "" }), crack1: h("input", { value: before.map?.crack1 ?? "" }) };
  const units = { load: h("input", { value: before.unit?.load ?? "", placeholder: "kN" }), crack1: h("input", { value: before.unit?.crack1 ?? "", placeholder: "mm" }) };
  const zero = h("input", { type: "checkbox", checked: before.zero ?? false });
  const problem = h("p", { className: "bad", role: "alert" });

  async function begin() {
    const body = { log: log.value, specimen: specimen.value || null, method: method.value || null, map: typed(columns), unit: typed(units), zero: zero.checked };
    const reply = await request("follow", body);
    problem.textContent = reply.ok === false ? reply.message : "";
    if (reply.ok === false) return;
    localStorage.setItem(REMEMBERED, JSON.stringify(body));
    go("test");
  }

  fill($("page-follow"), h("h1", {}, "Follow a file"),
    form(begin, { className: "card" },
      h("p", {}, "Your own test program drives the frame and writes its log. kbdaq reads that file as it grows, and cannot stop the frame. ",
        "The file need not exist yet. Rows that are in it already count as part of this test."),
      h("p", { className: "soft" }, "To choose its columns by sight, upload an earlier file under Past tests, and save the choice. It then applies here too."),
      row("The file's whole path", log),
      h("div", { className: "fields" }, field("Specimen", specimen), field("Method to prompt for", method),
        field("Column of the load, if not found", columns.load), field("Column of LVDT 1, if not found", columns.crack1),
        field("Unit of the load, if missing", units.load), field("Unit of LVDT 1, if missing", units.crack1)),
      row(h("label", {}, zero, " Zero the channels at the first row")),
      problem, row(h("button", { className: "primary" }, "Follow this file"))));
}

function controls() {
  const question = h("div");
  const note = h("input", { placeholder: "Such as: crack marked", required: true, maxLength: 2000, "aria-label": "Note" });
  const finish = () => confirm(question, `${unsentNote()} Later rows will not be read. Has your test program ended?`, "Yes, finish", () => command("finish"));
  return [
    row(button("Finish", finish)), question,
    form(async () => { if (await command("note", { text: note.value })) note.value = ""; }, { className: "row" }, note, h("button", {}, "Add note")),
  ];
}

/**
 * @param {State} state
 * @param {boolean} operating
 */
export function drawFollowDesk(state, operating) {
  const open = operating && !state.over;
  const [gauge] = state.gauges;
  redraw($("task"), ["following", open, gauge, state.readings[gauge], system()], () => open && gauge && microscope(state, gauge));
  redraw($("controls"), ["following", open, state.following.log], () => open && controls());
}

/** @param {string} line */
const warns = (line) => line.startsWith("Warning");

/** @param {Partial<State>} state */
export function drawSource({ following }) {
  redraw($("source"), following && [following.log, following.account, following.set_aside], () => following && [
    h("h2", {}, "How the file is read"),
    following.set_aside.map((name) => h("p", { className: "warning" }, `The file was replaced. Its earlier rows are kept in ${name}.`)),
    following.account.filter(warns).map((line) => h("p", { className: "warning" }, line.replace("with --map crack1=COLUMN", "when you follow it: under Column of LVDT 1, or with --map crack1=COLUMN"))),
    h("p", { className: "soft" }, [following.log, ...following.account.filter((line) => !warns(line))].join("; ")),
  ]);
}
