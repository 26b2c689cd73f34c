// @ts-check
// What stands on a past test's curve: its steps, the stretches set aside, and the rings by which a mark is moved.

import { h } from "./dom.js";
import { firstLoading, nearest, within } from "./review_curve.js";

/**
 * @import {Box, Known, Point, Range, Stretch} from "./review_curve.js"
 * @typedef {{time_s: number, x: number, y: number, label: string, movable?: string}} Placed
 * @typedef {{marks: Placed[], points: Known[], box: Box, times: Range, againstTime: boolean, loadUp: boolean}} Shown
 */

const FEW = 150; // samples in view, up to which each gets a dot
const NUDGE = 0.002; // of the time in view, for an arrow key
const css = (/** @type {string} */ name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

/**
 * @param {any} plot
 * @param {Point[]} curve
 * @param {number} inView how many of its points
 * @param {{label: string, time_s: number}[]} steps
 * @param {Stretch[]} stretches
 */
export function paint(plot, curve, inView, steps, stretches) {
  const { ctx, bbox } = plot;
  const across = (/** @type {number} */ x) => plot.valToPos(x, "x", true);
  const size = parseFloat(getComputedStyle(document.documentElement).fontSize) * devicePixelRatio;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  Object.assign(ctx, { fillStyle: css("--series-1"), globalAlpha: 0.18 });
  for (const { from_s: from, to_s: to } of stretches) ctx.fillRect(across(from) - 1, bbox.top, across(to) - across(from) + 2, bbox.height);
  Object.assign(ctx, { fillStyle: css("--soft"), font: `${0.85 * size}px system-ui, sans-serif`, textAlign: "left", textBaseline: "top" });
  steps.forEach(({ label, time_s: time }, at) => {
    const [left, right] = [Math.max(across(time), bbox.left), at + 1 < steps.length ? across(steps[at + 1].time_s) : Infinity];
    ctx.globalAlpha = 0.35;
    ctx.fillRect(across(time), bbox.top, 1, bbox.height);
    ctx.globalAlpha = 1;
    if (right - left > ctx.measureText(label).width + 0.5 * size) ctx.fillText(label, left + 0.3 * size, bbox.top + 0.2 * size);
  });
  Object.assign(ctx, { fillStyle: css("--series-0"), globalAlpha: 1 });
  const gap = (/** @type {number} */ at) => !curve[at] || curve[at].x === null || curve[at].y === null;
  curve.forEach(({ x, y }, at) => {
    if (x === null || y === null || !(inView <= FEW || (gap(at - 1) && gap(at + 1)))) return;
    ctx.beginPath();
    ctx.arc(across(x), plot.valToPos(y, "y", true), 0.17 * size, 0, 2 * Math.PI);
    ctx.fill();
  });
  ctx.restore();
}

/** A ring over each movable mark. It slides along the curve, by the pointer or by the arrow keys. */
export class Handles {
  element = h("div", { className: "handles" });
  /** @type {Map<string, HTMLElement>} */
  #rings = new Map();
  /** @type {Shown | null} */
  #shown = null;

  /** @param {(finding: string, time: number) => void} move */
  constructor(move) {
    this.move = move;
  }

  /**
   * @param {any} plot
   * @param {Shown} shown
   */
  place(plot, shown) {
    this.#shown = shown;
    const { left, top, width, height } = plot.over.style;
    Object.assign(this.element.style, { left, top, width, height });
    for (const [finding, ring] of this.#rings) ring.hidden = !shown.marks.some(({ movable }) => movable === finding);
    for (const { movable, x, y, label, time_s: time } of shown.marks) {
      if (!movable) continue;
      const ring = this.#rings.get(movable) ?? this.#ring(movable, label.trim());
      ring.hidden = !(within(x, shown.box.x) && within(y, shown.box.y));
      Object.assign(ring, { ariaValueNow: time, ariaValueText: `${time.toFixed(2)} s`, ariaValueMin: shown.times[0], ariaValueMax: shown.times[1] });
      Object.assign(ring.style, { left: `${plot.valToPos(x, "x")}px`, top: `${plot.valToPos(y, "y")}px` });
    }
  }

  /**
   * @param {string} finding
   * @param {string} label
   */
  #ring(finding, label) {
    const ring = h("div", { role: "slider", tabIndex: 0, ariaLabel: `${label} mark`, title: "Drag it along the curve, or press the arrow keys; with Shift it goes further" });
    let [from, dragging] = [[0, 0], false];
    ring.onpointerdown = (/** @type {PointerEvent} */ event) => {
      ring.setPointerCapture(event.pointerId);
      [from, dragging] = [[event.clientX, event.clientY], false];
    };
    ring.onpointermove = (/** @type {PointerEvent} */ event) => {
      if (!ring.hasPointerCapture(event.pointerId)) return;
      dragging ||= Math.hypot(event.clientX - from[0], event.clientY - from[1]) > 2; // a click alone moves nothing
      if (dragging) this.#drag(finding, event);
    };
    ring.onkeydown = (/** @type {KeyboardEvent} */ event) => this.#nudge(finding, event);
    this.#rings.set(finding, ring);
    this.element.append(ring);
    return ring;
  }

  /**
   * @param {string} finding
   * @param {PointerEvent} event
   */
  #drag(finding, { clientX, clientY }) {
    if (!this.#shown) return;
    const { box, againstTime, loadUp } = this.#shown;
    const points = finding === "first_crack" && loadUp && !againstTime ? firstLoading(this.#shown.points) : this.#shown.points;
    const { left, bottom, width, height } = this.element.getBoundingClientRect();
    const share = (/** @type {number} */ value, /** @type {Range} */ [low, high]) => (value - low) / (high - low);
    const upright = againstTime ? 0.3 : 1; // against time, the pointer's height only picks among close neighbours
    const visible = points.filter(({ x, y }) => within(x, box.x) && within(y, box.y));
    if (visible.length) this.move(finding, nearest(visible, ({ x, y }) => Math.hypot(left + width * share(x, box.x) - clientX, upright * (bottom - height * share(y, box.y) - clientY))).time);
  }

  /**
   * @param {string} finding
   * @param {KeyboardEvent} event
   */
  #nudge(finding, event) {
    const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    const mark = this.#shown?.marks.find(({ movable }) => movable === finding);
    if (!way || !mark || !this.#shown) return;
    event.preventDefault();
    const { points, box, times: [from, to] } = this.#shown;
    const least = Math.max(1e-4, NUDGE * (event.shiftKey ? 10 : 1) * (to - from));
    const beyond = points.filter(({ time, x, y }) => way * (time - mark.time_s) >= least && within(x, box.x) && within(y, box.y));
    const next = beyond.at(way > 0 ? 0 : -1);
    if (next) this.move(finding, next.time);
  }
}
