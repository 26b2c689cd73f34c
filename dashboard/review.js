// @ts-check
// The review of a past test: its curve, beside what was found on it. A change is tried at once, and saved only when asked.

import { propose } from "./amending.js";
import { button, field, fill, h, kb, row } from "./dom.js";
import { hasToken } from "./link.js";
import { ReviewChart } from "./review_chart.js";
import { stretchList, typed } from "./review_stretches.js";
import { withUnit } from "./rig_types.js";
import { oneAtATime } from "./turns.js";
import { amount, unit } from "./units.js";
import { inUnits, said } from "./words.js";

/**
 * @import {Mark, Scene} from "./review_chart.js"
 * @import {Schemas} from "./link.js"
 * @import {Stretch} from "./review_curve.js"
 * @typedef {"first_crack" | "peak" | "failure"} Name
 */

/** @type {Record<Name, string>} */
const LABELS = { first_crack: "First crack", peak: "Peak", failure: "Failure" };
/** @type {Partial<Record<Name, Schemas["Flag"]>>} */
const UNCERTAIN = { first_crack: "crack_uncertain", failure: "failure_uncertain" };
const PAUSE_MS = 400; // after a change, before it is tried

const ms = (/** @type {number} */ time, round = Math.round) => round(1e3 * time) / 1e3;

addEventListener("beforeunload", (event) => { if (document.querySelector("#review .discard:not([hidden])")?.getClientRects().length) event.preventDefault(); });

class Review {
  /** @type {Map<string, number>} The times of marks that were moved since the last trial. */
  #moved = new Map();
  #timer = 0;
  #try = oneAtATime(() => this.#trial());

  /**
   * @param {string} name of the recording, as in an address
   * @param {Schemas["About"]} about
   * @param {() => void} done
   */
  constructor(name, about, done) {
    this.name = name;
    this.saved = about;
    /** @type {Pick<Schemas["About"], "result" | "review">} */
    this.shown = about;
    this.done = done;
    this.editing = hasToken();
    const input = (/** @type {string} */ label, /** @type {() => string} */ hint) => inUnits(h("input", { ariaLabel: label, autocomplete: "off", oninput: () => { this.#moved.clear(); this.#changed(); } }), (made) => { made.placeholder = hint(); });
    /** @type {Record<string, HTMLInputElement>} */
    this.inputs = {
      first_crack: input("Put the first crack at", () => `Time or load, in s or ${unit("force").name}`), failure: input("Put the failure at", () => "Time, in s"),
      microscope: input("Width in the microscope", () => unit("width").name), read_at: input("Read at", () => (about.review.has_hold ? "the hold" : "s")),
    };
    this.stretches = stretchList(about.result.set_aside, about.review.plottable, ({ channel, from_s: from, to_s: to }) => this.chart.lookAt(from, to, channel), this.editing ? () => this.#changed() : null);
    /** @type {ReviewChart} */
    this.chart = new ReviewChart(name, this.#scene(), this.editing ? { move: (finding, time) => this.#move(finding, time), select: (stretch) => this.#select(stretch) } : null);
    this.headline = h("div");
    this.effect = h("div", { role: "status" });
    this.findings = { first_crack: h("div"), peak: h("div"), failure: h("div") };
    this.discard = button("Discard the changes", () => this.#set({}), { hidden: true, className: "discard" });
    const { undo } = about.review;
    this.side = h("div", { className: "card" }, this.headline,
      /** @type {Name[]} */ (Object.keys(LABELS)).map((finding) => h("section", { id: `review-${finding}` }, this.findings[finding], finding !== "peak" && this.editing && this.#editor(finding))),
      h("section", {}, h("div", { className: "entry" }, h("h2", {}, "Set aside"), this.editing && button("Add a stretch", () => this.#add())),
        !this.editing && !about.result.set_aside.length && h("p", { className: "soft" }, "Nothing."), this.stretches.element),
      this.editing && this.#microscope(), this.effect, this.editing && row(this.discard, undo && button("Undo the last review", () => this.#set(undo))));
    this.element = h("div", { id: "review" }, this.chart.element, inUnits(this.side, () => this.#draw()));
  }

  /** @param {Name} finding */
  #editor(finding) {
    const put = (/** @type {string} */ value) => {
      this.inputs[finding].value = value;
      this.#moved.delete(finding);
      this.#changed();
    };
    const what = LABELS[finding].toLowerCase();
    return row(this.inputs[finding], button("None", () => put("none"), { ariaLabel: `There was no ${what}`, title: `There was no ${what}` }),
      button("Auto", () => put(this.saved.review.marked.includes(finding) ? "auto" : ""), { ariaLabel: `Leave the ${what} to the analysis`, title: "Leave it to the analysis" }));
  }

  #microscope() {
    const { microscope_mm: width, plottable } = this.saved.review;
    return width === null && plottable.some(({ name }) => name === "crack1") && h("details", {}, h("summary", {}, "Add a microscope reading"),
      h("div", { className: "fields" }, field("Width in the microscope", this.inputs.microscope), field("Read at", this.inputs.read_at)));
  }

  /** @param {Name} finding */
  #finding(finding) {
    const { result, review } = this.shown;
    const [point, was, marked] = [result[finding], this.saved.result[finding], review.marked.includes(finding)];
    const [now, before] = [point, was].map((one) => (one ? amount(one.load_kN, "force") : "none"));
    const place = () => this.#move(finding, finding === "failure" && result.peak ? result.peak.time_s : 0.8 * this.chart.times[0] + 0.2 * this.chart.times[1]);
    return [
      h("div", { className: "row" }, h("h2", {}, LABELS[finding]), now !== before && h("s", { className: "soft" }, before), h("b", {}, now),
        point ? button(`at ${point.time_s.toFixed(1)} s`, () => this.chart.lookAt(point.time_s), { className: "link", title: "Show it" })
          : this.editing && finding !== "peak" && button("Place it", place, { className: "link", ariaLabel: `Place the ${LABELS[finding].toLowerCase()}` }),
        marked && h("small", {}, "by the engineer")),
      result.flags.some((flag) => flag === UNCERTAIN[finding]) && h("p", { className: "warning" }, "The record allows another reading. Check this one."),
    ];
  }

  /** @returns {Scene} */
  #scene() {
    const { result, review } = this.shown;
    /** @type {Mark[]} */
    const marks = Object.entries(LABELS).flatMap(([name, label]) => {
      const time = this.#moved.get(name);
      const point = time === undefined ? result[/** @type {Name} */ (name)] : { time_s: time };
      return point ? [{ ...point, label: `  ${label}  `, movable: name === "peak" ? undefined : name }] : [];
    });
    if (typeof result.kb?.time_s === "number") marks.push({ time_s: result.kb.time_s, load_kN: result.kb.load_kN, label: `kb ${result.kb.value.toFixed(2)}` });
    return { ...review, marks, steps: result.steps, stretches: [...result.set_aside, ...this.stretches.ignore()] };
  }

  #draw() {
    const [before, now] = [this.saved, this.shown].map(({ result }) => result.headline?.value.toFixed(2) ?? "none");
    const { headline, no_kb_because: why, kb: main, flags, excluded } = this.shown.result;
    const remarks = [...new Set([...(main?.flags ?? []), ...flags])].join(", ").replaceAll("_", " ");
    fill(this.headline, h("p", { className: "big" }, kb(), " ", now !== before && [h("s", { className: "soft" }, before), " "], now), h("p", { className: "soft" }, said(headline ? headline.what : why)),
      headline?.trusted === false && h("p", { className: "bad" }, "Not to be trusted."), excluded && h("p", { className: "bad" }, "Left out of its series."), remarks && h("p", {}, `Flags: ${remarks}.`));
    for (const [finding, place] of Object.entries(this.findings)) fill(place, this.#finding(/** @type {Name} */ (finding)));
    this.chart.show(this.#scene());
  }

  /**
   * @param {string} finding
   * @param {number} time
   */
  #move(finding, time) {
    this.#moved.set(finding, time);
    this.inputs[finding].value = `${ms(time)} s`;
    this.#changed();
  }

  /** @param {Stretch} stretch Its ends are rounded outwards, so that it keeps all its readings. */
  #select({ channel, from_s: from, to_s: to }) {
    this.stretches.add({ channel, from_s: ms(from - 1e-4, Math.floor), to_s: ms(to + 1e-4, Math.ceil) });
    this.#changed();
  }

  #add() {
    this.stretches.add({ channel: "load", from_s: NaN, to_s: NaN }).focus();
  }

  /** @param {Partial<Schemas["Undo"]>} change in place of all that is unsaved */
  #set(change) {
    for (const [key, input] of Object.entries(this.inputs)) input.value = (key === "first_crack" || key === "failure") && change[key] || "";
    this.stretches.set(change.ignore ?? [], change.restore ?? []);
    this.#moved.clear();
    this.#changed();
  }

  /** Null if nothing is to change. */
  get #change() {
    /** @type {Record<string, string>} */
    const kinds = { failure: "time", microscope: "width", read_at: "time" };
    const given = Object.entries(this.inputs).filter(([, { value }]) => value.trim()).map(([key, { value }]) => [key, key in kinds ? withUnit(value, kinds[key]) : value]);
    const [ignore, restore] = [this.stretches.ignore().map(typed), this.stretches.restore().map(typed)];
    return given.length + ignore.length + restore.length ? { ...Object.fromEntries(given), ignore, restore } : null;
  }

  #changed() {
    const any = this.#change !== null;
    if (!any) this.shown = this.saved;
    this.discard.hidden = !any;
    this.side.classList.toggle("untried", any);
    fill(this.effect, any && h("p", {}, h("progress"), " Working out the effect…"));
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#try, PAUSE_MS);
    this.#draw();
  }

  async #trial() {
    const change = this.#change;
    if (!change || !this.element.isConnected) return;
    const tried = (/** @type {Schemas["Amended"] | null} */ after) => {
      if (after) this.#moved.clear();
      this.shown = after ?? this.saved;
      this.side.classList.remove("untried");
      this.#draw();
    };
    await propose(this.effect, `tests/${this.name}/amend`, { ...change, version: this.saved.version }, this.done, { tried, left: () => this.#set({}) });
  }
}

/**
 * @param {string} name of the recording, as in an address
 * @param {Schemas["About"]} about
 * @param {() => void} done a change has been saved
 */
export const reviewing = (name, about, done) => about.result.samples > 0 && new Review(name, about, done).element;
