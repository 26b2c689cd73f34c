// Takes another system's log: a preview, a choice of columns, and then a recording.

import { Chart } from "./chart.js";
import { choiceOf, columnTable } from "./columns.js";
import { button, field, fill, form, h, row, select } from "./dom.js";
import { keepingFocus } from "./keyboard.js";
import { attempt, request } from "./link.js";
import { figures } from "./result.js";
import { withUnit } from "./rig_types.js";
import { specimenChoices } from "./specimen_form.js";
import { either, inUnits, said } from "./words.js";

const ENCODINGS = [["", "(guess)"], ["utf-8", "Unicode"], ["cp1252", "Western"], ["cp1250", "Central European"], ["cp1251", "Cyrillic"], ["gbk", "Chinese"], ["cp932", "Japanese"]];
const OTHER_COLUMNS = ["sheet", "from_line"];

export function uploader(onkept) {
  const [status, top, fields, bottom] = [h("p", { role: "status" }), h("div", { className: "stack" }), h("div", { className: "fields" }), h("div", { className: "stack" })];
  const preview = h("section", { className: "card", id: "preview", hidden: true }, status, top, fields, bottom);
  const [overTime, overWidth] = [new Chart("Load over time"), new Chart("Load and crack width")];
  const choiceName = h("input", { required: true, maxLength: 60, placeholder: "Such as: Frame 2", "aria-label": "Name of this choice" });
  let reading;
  let asked = 0;
  let zero;
  let busy = false;
  let question = null;

  const change = (more) => { reading = { ...reading, ...more }; read(); };
  const set = (key) => (value) => {
    const afresh = OTHER_COLUMNS.includes(key);
    if (afresh) question = null;
    change({ [key]: value === "" ? null : value, ...(afresh && { map: {}, unit: {}, guess: true }) });
  };
  const typed = (label, key, properties) => field(label, h("input", { ...properties, onchange: (event) => set(key)(event.target.value.trim()) }));

  function plot({ curves }) {
    const load = { y: { kind: "force", label: "Load" } };
    const gauges = ["crack1_mm", "crack2_mm"].filter((name) => curves[name]);
    overTime.draw({ ...load, x: { kind: "time", label: "Time" }, lines: [{ xs: curves.time_s, ys: curves.load_kN, colour: "--series-0" }] });
    overWidth.element.hidden = !gauges.length;
    overWidth.draw({ ...load, x: { kind: "width", label: "Width at the gauge" }, lines: gauges.map((name, n) => ({ label: `LVDT ${name[5]}`, xs: curves[name], ys: curves.load_kN, colour: `--series-${n}` })) });
  }

  function show(found) {
    const agree = () => { question = null; change(choiceOf(found.columns, found.units)); };
    const choose = (choice) => {
      if (choice.map.crack1 !== choiceOf(found.columns, found.units).map.crack1) question = null;
      change(choice);
    };
    question = found.question ?? question;
    if ("zero" in found) zero.value = found.zero ? "yes" : "";
    if (found.choice) choiceName.value = found.not_saved ? choiceName.value : found.choice;
    const notes = [found.problem, ...(found.warnings ?? [])].filter(Boolean);
    const doubted = Boolean(question);
    fill(top,
      h("h2", {}, reading.name),
      notes.map((note) => h("p", { className: "warning" }, said(note))),
      doubted && h("p", { className: "warning" }, question, " ", button("Yes, it is", agree)),
      found.choice && h("p", { className: "good" }, `Your saved choice ${found.choice} fits this file.`),
      found.columns && columnTable(found, choose),
      found.columns?.length > 6 && h("p", { className: "soft" }, `${found.columns.length} columns: scroll sideways for the rest.`),
      found.lines && h("details", { open: !found.columns }, h("summary", {}, "The file's first lines"), h("pre", { className: "scroll" }, found.lines.map((line, n) => `${String(n + 1).padStart(2)}  ${line}`).join("\n"))));
    fill(bottom, found.result && [
      h("div", { className: "columns" }, overTime.element, overWidth.element, figures(found.result)),
      row(button("Add to past tests", () => busy || read({ keep: true }), { className: "primary", disabled: doubted }), doubted && "Answer the question above first."),
      found.not_kept && h("p", { className: "bad" }, `Not added: ${found.not_kept}`),
      !doubted && form(() => read({ remember: choiceName.value.trim() || "log" }), { className: "row" },
        h("label", { className: "row" }, "Keep these columns for the next file, under the name", choiceName),
        h("button", {}, found.choice ? `Save this choice in place of ${found.choice}` : "Save this choice")),
      found.saved && h("p", { className: "good" }, `Saved as ${found.saved}. A file with these columns, uploaded or followed, is now read this way.`),
      found.not_saved && h("p", { className: "warning" }, `Not saved: ${found.not_saved}`),
      h("ul", { className: "soft" }, found.account.map((line) => h("li", {}, line))),
    ]);
    if (found.curves) plot(found);
  }

  async function read(more = {}) {
    const turn = ++asked;
    busy ||= Boolean(more.keep);
    fill(status, h("progress"), ` Reading ${reading.name}…`);
    const found = await request("uploads/read", { ...reading, ...more }, false, more.keep || more.remember ? "" : "preview");
    if (more.keep) busy = false;
    if (turn !== asked) return found.file && onkept(found.file);
    fill(status, found.ok === false && h("span", { className: "bad" }, found.message));
    if (found.ok === false) return fill(bottom);
    if (found.file) {
      preview.hidden = !reading.part;
      return onkept(found.file);
    }
    keepingFocus(preview, () => show(found));
  }

  async function upload({ target }) {
    const [file] = target.files;
    if (!file) return;
    const turn = ++asked;
    question = null;
    choiceName.value = "";
    preview.hidden = false;
    for (const part of [top, fields, bottom]) fill(part);
    fill(status, h("progress"), ` Sending ${file.name}…`);
    const sent = await attempt(`uploads${reading ? `?replaces=${reading.upload}` : ""}`, file);
    const specimens = specimenChoices((await attempt("catalogue"))?.specimens ?? []);
    if (turn !== asked) return;
    preview.hidden = !sent;
    target.value = "";
    if (preview.hidden) return;
    reading = { upload: sent.upload, name: file.name.slice(-120), map: {}, unit: {} };
    fill(fields,
      field("Specimen, for k_b", select("Specimen", [["", "(unknown)"], ...specimens], set("specimen"))),
      field("Microscope reading", inUnits(h("input", { onchange: ({ target }) => set("microscope")(target.value = target.value.trim() && withUnit(target.value, "width")) }), (input) => { input.placeholder = `Such as ${either("0.21 mm", "0.008 in")}`; })),
      typed("Test number, if there are several", "part", { type: "number", min: 0 }),
      typed("Rows a second, if it has no time", "rate", { type: "number", min: 0, step: "any" }),
      field("Decimal mark", select("Decimal mark", [["", "(guess)"], [".", "Point: 1.5"], [",", "Comma: 1,5"]], set("decimal"))),
      field("Encoding", select("Encoding", ENCODINGS, set("encoding"))),
      typed("Sheet", "sheet"), typed("First line", "from_line", { type: "number", min: 1 }),
      field("Zero at the first row", zero = select("Zero at the first row", [["", "No"], ["yes", "Yes"]], (value) => change({ zero: Boolean(value) }))));
    await read();
    preview.scrollIntoView({ block: "start" });
  }

  return [h("h1", {}, "A log from another system"), row(h("input", { type: "file", "aria-label": "Log file", onchange: upload })), preview];
}
