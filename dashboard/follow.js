// @ts-check
// Following another program's log: the form that begins it, and the operator's side when it has no method.

import { ColumnPicker } from "./column_picker.js";
import { confirm, microscope, unsentNote } from "./desk.js";
import { $, button, fill, form, h, redraw, row, select } from "./dom.js";
import { attempt, command, request } from "./link.js";
import { newest } from "./turns.js";
import { system } from "./units.js";

/** @typedef {import("./link.js").Schemas["TestState"] & {following: import("./prompt.js").Following}} State */

const REMEMBERED = "followed-log";
const [TYPED_MS, LOOK_AGAIN_MS] = [500, 1000];

/** @param {{name: string, source?: object}[]} entries */
const names = (entries) => entries.filter((entry) => entry.source).map(({ name }) => name);

/** @param {(page: string) => void} go */
export async function showFollow(go) {
  const current = newest("follow");
  fill($("page-follow"));
  const catalogue = await attempt("catalogue");
  if (!catalogue || !current()) return;
  const { log: path = "", specimen: beam, method: steps, ...choices } = JSON.parse(localStorage.getItem(REMEMBERED) ?? "{}");
  const log = h("input", { required: true, value: path, placeholder: "C:\\Tests\\beam-7\\specimen.dat", "aria-label": "The file's whole path", oninput: typing });
  const specimen = select("Specimen", [["", "(unknown: no k_b)"], ...names(catalogue.specimens)], look, beam);
  const method = select("Method", [["", "(none: watch only)"], ...names(catalogue.methods)], null, steps);
  const problem = h("p", { className: "bad", role: "alert" });
  const example = h("input", { type: "file", onchange: lookAtExample });
  const picker = new ColumnPicker("follow-preview", (found) => found.waiting && !found.columns && h("label", { className: "row" }, "To choose its columns now, open an earlier file like it", example));
  picker.choices = { ...choices, zero: choices.zero || null };
  let timer = 0;

  function typing() {
    clearTimeout(timer);
    timer = setTimeout(look, TYPED_MS);
  }

  function look() {
    problem.textContent = "";
    if (!log.value.trim()) picker.clear();
    else picker.open({ route: "follow/preview", title: log.value, body: { log: log.value, specimen: specimen.value || null } });
  }

  async function lookAtExample() {
    const [file] = example.files;
    const sent = file && await attempt("uploads", file);
    example.value = "";
    if (sent) picker.open({ route: "uploads/read", title: `${file.name}, as an example`, body: { upload: sent.upload, name: file.name.slice(-120), specimen: specimen.value || null } });
  }

  async function begin() {
    problem.textContent = picker.question ? "Answer the question below first." : "";
    if (picker.question) return;
    const body = { ...picker.choices, log: log.value, specimen: specimen.value || null, method: method.value || null };
    const reply = await request("follow", body);
    problem.textContent = reply.ok === false ? reply.message : "";
    if (reply.ok === false) return;
    clearTimeout(timer);
    localStorage.setItem(REMEMBERED, JSON.stringify(body));
    go("test");
  }

  fill($("page-follow"), h("h1", {}, "Follow a file"),
    form(begin, { className: "card" },
      h("p", {}, "Your own test program drives the frame and writes its log. kbdaq reads that file as it grows, and cannot stop the frame. ",
        "The file need not exist yet. Rows that are in it already count as part of this test."),
      row("The file's whole path", log),
      row("Specimen", specimen, "Method to prompt for", method),
      problem, row(h("button", { className: "primary" }, "Follow this file"))),
    picker.element);
  look();
  while (current()) {
    await new Promise((resolve) => { setTimeout(resolve, LOOK_AGAIN_MS); });
    if (picker.waiting && picker.element.getClientRects().length) await picker.read({}, true);
  }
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

/** @param {Partial<State>} state */
export function drawSource({ following }) {
  redraw($("source"), following && [following.log, following.account, following.warnings, following.set_aside], () => following && [
    h("h2", {}, "How the file is read"),
    following.set_aside.map((name) => h("p", { className: "warning" }, `The file was replaced. Its earlier rows are kept in ${name}.`)),
    following.warnings.map((line) => h("p", { className: "warning" }, line)),
    h("p", { className: "soft" }, [following.log, ...following.account].join("; ")),
  ]);
}
