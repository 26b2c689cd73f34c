// @ts-check
// A past test's curve, large. A zoom fetches the samples of what is in view.

import { Chart } from "./chart.js";
import { button, fill, h, row, select, text } from "./dom.js";
import { request } from "./link.js";
import { ALL, curveOf, extent, known, moved, pointAt, scaled, timesThrough, within } from "./review_curve.js";
import { Handles, paint } from "./review_marks.js";
import { oneAtATime } from "./turns.js";

/**
 * @import {Box, Detail, Known, Plottable, Point, Range, Stretch} from "./review_curve.js"
 * @typedef {{time_s: number, load_kN?: number | null, label: string, movable?: string}} Mark `movable` names the finding.
 * @typedef {{from_s: number, to_s: number, plottable: Plottable[], marks: Mark[], steps: {name: string, start_s: number}[], stretches: Stretch[]}} Scene
 * @typedef {{x: Range, y: Range | null} | null} Zoom A `y` of null fits the curve.
 * @typedef {{move: (finding: string, time: number) => void, select: (stretch: Stretch) => void}} Edits
 */

/** @type {Plottable} */
const TIME = { name: "time", label: "Time", unit: "s", channel: null, gain: 1, offset: 0 };
/** @type {[string, string[], string[]][]} Each with the first of its choices that the test has. */
const VIEWS = [["Load–deflection", ["load"], ["deflection", "stroke"]], ["Load–time", ["load"], ["time"]], ["Crack width", ["moment", "load"], ["crack1_face", "crack1"]]];
const FINEST = 1e-6; // of the values in view, so that an axis can still name its ticks
/** @type {Record<string, number[]>} The factor on the view, and its shifts across and up. */
const KEYS = { "+": [0.5, 0, 0], "=": [0.5, 0, 0], "-": [2, 0, 0], ArrowLeft: [1, -0.2, 0], ArrowRight: [1, 0.2, 0], ArrowUp: [1, 0, 0.2], ArrowDown: [1, 0, -0.2] };

/** @type {{name: string, x: string, y: string, zoom: Zoom}} It outlasts a save. */
let view = { name: "", x: "", y: "", zoom: null };

export class ReviewChart {
  /** @type {{channels: string, whole: Detail, part: Detail | null, times: string} | null} */
  #loaded = null;
  /** @type {Known[]} */
  #points = [];
  /** @type {Box} */
  #box = { x: [0, 1], y: [0, 1] };
  #selecting = false;
  #load = oneAtATime(() => this.#fetch());

  /**
   * @param {string} name of the recording, as in an address
   * @param {Scene} scene
   * @param {Edits | null} edits null for someone who only watches
   */
  constructor(name, scene, edits) {
    this.name = name;
    this.scene = scene;
    this.edits = edits;
    const choices = [TIME, ...scene.plottable];
    const had = (/** @type {string[]} */ names) => names.find((one) => choices.some((choice) => choice.name === one)) ?? "";
    const views = VIEWS.map(([label, y, x]) => ({ label, y: had(y), x: had(x) })).filter(({ x, y }) => x && y);
    if (view.name !== name || !had([view.x]) || !had([view.y])) view = { name, x: views[0].x, y: views[0].y, zoom: null };
    const options = choices.map((choice) => [choice.name, choice.label]);
    this.across = select("Across", options, (/** @type {string} */ x) => this.#plot(x, view.y), view.x);
    this.up = select("Up", options.slice(1), (/** @type {string} */ y) => this.#plot(view.x, y), view.y);
    this.views = views.map(({ label, x, y }) => ({ x, y, element: button(label, () => this.#plot(x, y)) }));
    this.tools = (edits ? ["Zoom", "Set aside"] : []).map((label, at) => button(label, () => this.#use(at > 0)));
    this.hint = h("small", { role: "status" });
    this.chart = new Chart("");
    this.handles = new Handles((finding, time) => edits?.move(finding, time));
    const { area, element, legend } = this.chart;
    fill(element.querySelector("figcaption"), row(h("span", { className: "joined" }, this.views.map((one) => one.element)), this.up, "against", this.across), legend);
    element.append(h("div", { className: "row under" }, h("span", { className: "joined" },
      button("+", () => this.#move(0.5), { "aria-label": "Zoom in", "data-repeats": "" }), button("−", () => this.#move(2), { "aria-label": "Zoom out", "data-repeats": "" }), button("Whole test", () => this.#zoom(null))),
    edits && [h("span", {}, "Drag to"), h("span", { className: "joined" }, this.tools)], this.hint));
    area.append(this.handles.element);
    Object.assign(area, { tabIndex: 0, title: "", ariaLabel: "The curve. Plus and minus zoom, the arrows move the view, and 0 shows the whole test", ondblclick: () => this.#zoom(null) });
    area.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => this.#pressed(event));
    area.addEventListener("wheel", (/** @type {WheelEvent} */ event) => this.#wheeled(event), { passive: false });
    this.element = element;
    this.#use(false);
    this.#load();
  }

  get #axes() {
    const named = (/** @type {string} */ name) => this.scene.plottable.find((one) => one.name === name) ?? TIME;
    return { x: named(view.x), y: named(view.y) };
  }

  get #channels() {
    return [...new Set([this.#axes.x.channel, this.#axes.y.channel].filter((name) => name !== null))];
  }

  /** @returns {Range} */
  get times() {
    const { from_s: first, to_s: last } = this.scene;
    const [from, to] = (view.zoom && timesThrough(this.#points, { x: view.zoom.x, y: view.x === "time" ? ALL : view.zoom.y ?? ALL })) || ALL;
    return [Math.max(from, first), Math.min(to, last)];
  }

  /** @param {Scene} scene */
  show(scene) {
    this.scene = scene;
    this.#draw();
  }

  /**
   * Against time, with these moments in the middle.
   * @param {number} from
   * @param {number} to
   * @param {string} channel
   */
  lookAt(from, to = from, channel = "load") {
    const margin = Math.max(to - from, from === to ? 0.02 * (this.scene.to_s - this.scene.from_s) : 0.5);
    this.#plot("time", channel, { x: [from - margin, to + margin], y: null });
  }

  /**
   * @param {string} x
   * @param {string} y
   * @param {Zoom} zoom
   */
  #plot(x, y, zoom = x === view.x && view.zoom ? { x: view.zoom.x, y: null } : null) {
    [view.x, view.y, this.across.value, this.up.value] = [x, y, x, y];
    this.#zoom(zoom);
  }

  /** @param {boolean} selecting */
  #use(selecting) {
    this.#selecting = selecting;
    this.tools.forEach((tool, at) => { tool.ariaPressed = String(at > 0 === selecting); });
    const zooming = `${this.edits ? "Drag a ring to move its mark." : "Drag to zoom."} Double-click for the whole test.`;
    text(this.hint, selecting ? "Drag over the readings that should not count." : zooming);
  }

  /** @param {Zoom} zoom */
  #zoom(zoom) {
    const tiny = (/** @type {Range | null} */ range) => range && range[1] - range[0] <= FINEST * Math.max(Math.abs(range[0]), 1);
    if (zoom && (tiny(zoom.x) || tiny(zoom.y))) return;
    view.zoom = zoom;
    this.#draw();
    this.#load();
  }

  #move(factor = 1, across = 0, up = 0, about = [0.5, 0.5]) {
    const fitted = !view.zoom?.y && !up;
    this.#zoom({ x: moved(this.#box.x, factor, about[0], across), y: fitted ? null : moved(this.#box.y, factor, about[1], up) });
  }

  /** @param {KeyboardEvent} event */
  #pressed(event) {
    if (event.target !== this.chart.area || event.ctrlKey || event.metaKey || event.altKey || !(event.key === "0" || event.key in KEYS)) return;
    event.preventDefault();
    if (event.key === "0") this.#zoom(null);
    else this.#move(...KEYS[event.key]);
  }

  /** @param {WheelEvent} event A pinch comes as one with Ctrl. A plain one scrolls the page. */
  #wheeled(event) {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const { left, bottom, width, height } = this.handles.element.getBoundingClientRect();
    this.#move(2 ** Math.max(-0.5, Math.min(0.5, event.deltaY / 100)), 0, 0, [(event.clientX - left) / width, (bottom - event.clientY) / height]);
  }

  /**
   * @param {Box} box
   * @param {boolean} tall it reaches from the bottom of the chart to the top
   */
  #dragged(box, tall) {
    if (!this.#selecting) return this.#zoom({ x: box.x, y: tall ? null : box.y });
    const inside = this.#points.filter(({ x, y }) => within(x, box.x) && (tall || within(y, box.y))).map(({ time }) => time);
    const [from, to] = view.x === "time" && tall ? box.x : [Math.min(...inside), Math.max(...inside)];
    const [first, last] = [Math.max(from, this.scene.from_s), Math.min(to, this.scene.to_s)];
    if (first > last) return text(this.hint, "No reading lies in that box. Drag over the readings that should not count.");
    this.#use(false);
    return this.edits?.select({ channel: this.#axes.y.channel ?? "load", from_s: first, to_s: last });
  }

  async #fetch() {
    const channels = this.#channels;
    const ask = async (/** @type {Range} */ [from, to]) => {
      const query = new URLSearchParams([["from_s", String(from)], ["to_s", String(to)], ...channels.map((name) => ["channel", name])]);
      const reply = await request(`tests/${this.name}/detail?${query}`);
      if (reply.ok === false) text(this.hint, reply.message);
      return reply.ok === false ? null : reply;
    };
    this.element.ariaBusy = "true";
    if (this.#loaded?.channels !== String(channels)) {
      const whole = await ask([this.scene.from_s, this.scene.to_s]);
      this.#loaded = whole && { channels: String(channels), whole, part: null, times: "" };
      this.#draw();
    }
    const [loaded, times] = [this.#loaded, this.times];
    if (view.zoom && loaded?.channels === String(this.#channels) && loaded.times !== String(times)) {
      Object.assign(loaded, { part: await ask(times), times: String(times) });
      this.#draw();
    }
    this.element.ariaBusy = "false";
  }

  /** @param {Mark} mark Where it has a load, that is exact. */
  #placed(mark) {
    const point = pointAt(this.#points, mark.time_s);
    const on = (/** @type {"x" | "y"} */ axis) => {
      const what = this.#axes[axis];
      if (what.channel === null) return mark.time_s;
      return what.channel === "load" && mark.load_kN ? scaled(what, 1e3 * mark.load_kN) : point?.[axis];
    };
    return { ...mark, x: on("x") ?? NaN, y: on("y") ?? NaN };
  }

  #draw() {
    const { x, y } = this.#axes;
    const [channels, loaded, againstTime] = [this.#channels, this.#loaded, view.x === "time"];
    for (const one of this.views) one.element.ariaPressed = String(one.x === view.x && one.y === view.y);
    const curve = loaded?.channels === String(channels) ? curveOf(loaded.whole, view.zoom && loaded.part, x, y) : [];
    const stretches = this.scene.stretches.filter(({ channel }) => channels.includes(channel));
    const aside = (/** @type {Point | undefined} */ point) => Boolean(point && stretches.some((one) => within(point.time, [one.from_s, one.to_s])));
    const range = (/** @type {Known[]} */ points, /** @type {"x" | "y"} */ axis) => extent(points.filter((point) => !aside(point)).map((point) => point[axis]), points.filter(aside).map((point) => point[axis]));
    this.#points = known(curve);
    const across = view.zoom?.x ?? range(this.#points, "x");
    const inView = this.#points.filter((point) => within(point.x, across));
    this.#box = { x: across, y: view.zoom?.y ?? range(inView.length ? inView : this.#points, "y") };
    const line = (/** @type {string} */ label, /** @type {string} */ colour, /** @type {(at: number) => boolean} */ has) => (
      { label, colour, xs: curve.map((point, at) => (has(at) ? point.x : null)), ys: curve.map((point) => point.y) });
    const steps = this.scene.steps.map(({ name, start_s: start }) => ({ label: name, time_s: start }));
    const marks = curve.length ? [...this.scene.marks, ...(againstTime ? [] : steps)].map((mark) => this.#placed(mark)) : [];
    const axis = (/** @type {Plottable} */ { label, unit }) => ({ label, kind: unit === "kN·m" ? "moment" : unit });
    this.chart.draw({
      x: axis(x), y: axis(y), box: this.#box, marks,
      lines: [line("", "--series-0", (at) => !aside(curve[at])), ...(stretches.length ? [line("Set aside", "--series-1", (at) => [at - 1, at, at + 1].some((near) => aside(curve[near])))] : [])],
      onselect: (/** @type {Box} */ box, /** @type {boolean} */ tall) => this.#dragged(box, tall),
      paint: (/** @type {any} */ plot) => {
        paint(plot, curve, inView.length, againstTime ? steps : [], againstTime ? stretches : []);
        this.handles.place(plot, { marks: this.edits ? marks : [], points: this.#points.filter((point) => !aside(point)), box: this.#box, times: this.times, againstTime, loadUp: y.channel === "load" });
      },
    });
  }
}
