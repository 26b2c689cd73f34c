// @ts-check
// How another system's log is to be read, uploaded or followed: its first rows, their roles and units, and the curves that come of them.

import { Chart } from "./chart.js";
import { choiceOf, columnTable } from "./columns.js";
import { button, field, fill, form, h, row, select } from "./dom.js";
import { keepingFocus } from "./keyboard.js";
import { request } from "./link.js";
import { figures } from "./result.js";
import { said } from "./words.js";

/** @typedef {Record<string, any>} Fields */
/** @typedef {import("./columns.js").Preview} Preview */
/**
 * @typedef {object} Source
 * @property {"uploads/read" | "follow/preview"} route that reads it
 * @property {string} title
 * @property {Fields} body what tells the route which file it is
 */

const ENCODINGS = [["", "(guess)"], ["utf-8", "Unicode"], ["cp1252", "Western"], ["cp1250", "Central European"], ["cp1251", "Cyrillic"], ["gbk", "Chinese"], ["cp932", "Japanese"]];
const OTHER_COLUMNS = ["sheet", "from_line"];
const GUESSED = { map: {}, unit: {}, guess: true };

export class ColumnPicker {
  /** @type {Fields} What the user has said of the log. */
  choices = {};
  /** @type {string | null} One that must be answered before the log is used. */
  question = null;
  /** The file has no rows yet. */
  waiting = false;
  /** @type {Source | null} */
  #source = null;
  #asked = 0;
  #shown = "";
  #status = h("p", { role: "status" });
  #top = h("div", { className: "stack" });
  #fields = h("div", { className: "fields" });
  #bottom = h("div", { className: "stack" });
  #overTime = new Chart("Load over time");
  #overWidth = new Chart("Load and crack width");
  #name = h("input", { required: true, maxLength: 60, placeholder: "Such as: Frame 2", "aria-label": "Name of this choice" });
  #zero = select("Zero at the first row", [["", "No"], ["yes", "Yes"]], (/** @type {string} */ value) => this.#change({ zero: Boolean(value) }));
  #actions;

  /**
   * @param {string} id
   * @param {(found: Preview) => unknown} actions what the page offers to do with the log, as it was read
   */
  constructor(id, actions) {
    this.#actions = actions;
    this.element = h("section", { className: "card log-preview", id, hidden: true }, this.#status, this.#top, this.#fields, this.#bottom);
  }

  /**
   * Forgets the file. What it returns tells whether nothing else has been asked for since.
   * @param {string} doing the picker is hidden if this is empty
   */
  clear(doing = "") {
    const turn = ++this.#asked;
    [this.#source, this.question, this.waiting, this.#shown, this.#name.value, this.element.hidden] = [null, null, false, "", "", !doing];
    for (const part of [this.#top, this.#fields, this.#bottom]) fill(part);
    fill(this.#status, h("progress"), ` ${doing}…`);
    return () => turn === this.#asked;
  }

  /**
   * @param {Source} source
   * @param {HTMLElement[]} own the page's further fields
   */
  open(source, own = []) {
    this.clear(`Reading ${source.title}`);
    this.#source = source;
    /** @type {(label: string, key: string, properties?: object) => HTMLElement} */
    const typed = (label, key, properties) => {
      const input = h("input", { ...properties, value: this.choices[key] ?? "", onchange: () => this.set(key)(input.value.trim()) });
      return field(label, input);
    };
    /** @type {(label: string, key: string, options: string[][]) => HTMLElement} */
    const chosen = (label, key, options) => field(label, select(label, options, this.set(key), this.choices[key]));
    this.#zero.value = this.choices.zero ? "yes" : "";
    fill(this.#fields, own,
      typed("Test number, if there are several", "part", { type: "number", min: 0 }),
      typed("Rows a second, if it has no time", "rate", { type: "number", min: 0, step: "any" }),
      chosen("Decimal mark", "decimal", [["", "(guess)"], [".", "Point: 1.5"], [",", "Comma: 1,5"]]),
      chosen("Encoding", "encoding", ENCODINGS),
      typed("Sheet", "sheet"), typed("First line", "from_line", { type: "number", min: 1 }),
      field("Zero at the first row", this.#zero));
    return this.read();
  }

  /** @param {string} key */
  set(key) {
    return (/** @type {string} */ value) => {
      const afresh = OTHER_COLUMNS.includes(key);
      if (afresh) this.question = null;
      this.#change({ [key]: value === "" ? null : value, ...(afresh && GUESSED) });
    };
  }

  /** @param {Fields} more */
  #change(more) {
    this.choices = { ...this.choices, ...more };
    this.read();
  }

  /**
   * @param {Fields} more to be done with it, which is then never cancelled
   * @param {boolean} quietly only news is drawn, so that an open list stays open
   * @returns {Promise<Fields>}
   */
  async read(more = {}, quietly = false) {
    const [turn, source] = [++this.#asked, this.#source];
    if (!source) return {};
    if (!quietly) fill(this.#status, h("progress"), ` Reading ${source.title}…`);
    /** @type {any} Each route has its own, and the source knows which. */
    const body = { ...this.choices, ...source.body, ...more };
    /** @type {Fields} */
    const found = await request(source.route, body, false, Object.keys(more).length ? "" : this.element.id);
    if (turn !== this.#asked) return found;
    fill(this.#status, found.ok === false && h("span", { className: "bad" }, found.message));
    this.waiting = Boolean(found.waiting);
    const stamp = JSON.stringify(found);
    if (found.ok === false) fill(this.#bottom);
    else if (!found.file && !(quietly && stamp === this.#shown)) keepingFocus(this.element, () => this.#show(source.title, /** @type {Preview} */ (found)));
    this.#shown = stamp;
    return found;
  }

  /**
   * @param {string} title
   * @param {Preview} found
   */
  #show(title, found) {
    const asShown = () => choiceOf(found.columns, found.units);
    /** @type {(choice: Fields, answers?: boolean) => void} */
    const choose = (choice, answers = choice.map.crack1 !== asShown().map.crack1) => {
      if (answers) this.question = null;
      this.#change(choice);
    };
    this.question = found.question ?? this.question;
    if ("zero" in found) this.#zero.value = found.zero ? "yes" : "";
    if (found.choice && !found.not_saved) this.#name.value = found.choice;
    const chosen = Object.entries(this.choices.map ?? {}).map(([role, column]) => `${role} = ${column}`);
    fill(this.#top,
      h("h2", {}, title),
      found.waiting && h("p", {}, found.waiting),
      [found.problem, ...(found.warnings ?? [])].filter(Boolean).map((note) => h("p", { className: "warning" }, said(note))),
      this.question && h("p", { className: "warning" }, this.question, " ", button("Yes, it is", () => choose(asShown(), true))),
      found.choice && h("p", { className: "good" }, `Your saved choice ${found.choice} fits this file.`),
      found.columns && columnTable(found, choose),
      found.columns?.length > 6 && h("p", { className: "soft" }, `${found.columns.length} columns: scroll sideways for the rest.`),
      chosen.length > 0 && row(!found.result && h("span", { className: "soft" }, `You chose: ${chosen.join(", ")}.`), button("Forget my columns", () => choose(GUESSED, true))),
      found.lines?.length > 0 && h("details", { open: !found.columns }, h("summary", {}, "The file's first lines"),
        h("pre", { className: "scroll" }, found.lines.map((line, n) => `${String(n + 1).padStart(2)}  ${line}`).join("\n"))));
    fill(this.#bottom,
      found.result && h("div", { className: "columns" }, this.#overTime.element, this.#overWidth.element, figures(found.result)),
      this.#actions(found),
      found.result && !this.question && form(() => this.read({ remember: this.#name.value.trim() || "log" }), { className: "row" },
        h("label", { className: "row" }, "Keep these columns for the next file, under the name", this.#name),
        h("button", {}, found.choice ? `Save this choice in place of ${found.choice}` : "Save this choice")),
      found.saved && h("p", { className: "good" }, `Saved as ${found.saved}. A file with these columns, uploaded or followed, is now read this way.`),
      found.not_saved && h("p", { className: "warning" }, `Not saved: ${found.not_saved}`),
      found.account && h("ul", { className: "soft" }, found.account.map((line) => h("li", {}, line))));
    if (found.curves) this.#plot(found.curves);
  }

  /** @param {Preview["curves"]} curves */
  #plot(curves) {
    const load = { y: { kind: "force", label: "Load" } };
    const gauges = ["crack1_mm", "crack2_mm"].filter((name) => curves[name]);
    this.#overTime.draw({ ...load, x: { kind: "time", label: "Time" }, lines: [{ xs: curves.time_s, ys: curves.load_kN, colour: "--series-0" }] });
    this.#overWidth.element.hidden = !gauges.length;
    this.#overWidth.draw({ ...load, x: { kind: "width", label: "Width at the gauge" }, lines: gauges.map((name, n) => ({ label: `LVDT ${name[5]}`, xs: curves[name], ys: curves.load_kN, colour: `--series-${n}` })) });
  }
}
