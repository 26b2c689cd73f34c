// One X-Y chart. Lines follow the order of the samples, so that an unloading loop is drawn as a loop.

import uPlot from "./vendor/uPlot.esm.js";
import { fill, h, text } from "./dom.js";
import { drawMarks } from "./marks.js";
import { trace } from "./trace.js";
import { amount, unit } from "./units.js";
import { inUnits } from "./words.js";

const css = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
const DASHES = { solid: [], dashed: [7, 4], dotted: [2, 4] };

function inOrder(plot, index) {
  const pixels = (axis) => {
    const zero = plot.valToPos(0, axis, true);
    return { zero, scale: plot.valToPos(1, axis, true) - zero };
  };
  const stroke = new Path2D();
  trace(...plot.data[index], pixels("x"), pixels("y"), stroke);
  return { stroke };
}

/** The range of the data, guides apart, up to the limits that keep the interesting part large. */
function extent(lines, x, y) {
  let [left, right, bottom, top] = [x.from ?? 0, x.least ?? -Infinity, 0, y.least ?? 0];
  const [mostX, mostY] = [x.most ?? Infinity, y.most ?? Infinity];
  for (const { xs, ys, guide } of lines) {
    for (let at = 0; !guide && at < xs.length; at++) {
      if (xs[at] === null || ys[at] === null || xs[at] > mostX || ys[at] > mostY) continue;
      left = Math.min(left, xs[at]);
      right = Math.max(right, xs[at]);
      bottom = Math.min(bottom, ys[at]);
      top = Math.max(top, ys[at]);
    }
  }
  const padded = (low, high) => (high > low ? [low, high + 0.05 * (high - low)] : [low, low + 1]);
  return { x: padded(left, right), y: padded(bottom, top) };
}

function roundTicks(min, max, least) {
  const step = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least))).find((size) => size >= least);
  const first = Math.ceil(min / step);
  return Array.from({ length: Math.floor(max / step) - first + 1 }, (_, n) => (first + n) * step);
}

export class Chart {
  #plot = null;
  #built = "";
  #zoom = null;
  #spec = null;

  constructor(title, ...extras) {
    this.legend = h("span", { className: "legend" });
    this.cursor = h("output");
    this.area = h("div", { className: "plot", title: "Drag to zoom; double-click to go back" }, this.cursor);
    this.element = h("figure", { className: "card" }, h("figcaption", {}, h("h2", {}, title), extras, this.legend), this.area);
    inUnits(this.element, () => this.#spec && this.draw(this.#spec));
    this.area.ondblclick = () => this.#zoomTo(null);
    new ResizeObserver(() => this.#spec && this.draw(this.#spec)).observe(this.area);
  }

  #zoomTo(box) {
    this.#zoom = box;
    this.draw(this.#spec);
  }

  /** `x` and `y` are {kind, least, most}; a line is {label, xs, ys, colour, dash}; a mark is {x, y, label}.
   * A caller that zooms by itself gives the `box` in view, and `onselect`. `paint` draws under the marks. */
  draw(spec) {
    this.#spec = spec;
    const [width, height] = [this.area.clientWidth, this.area.clientHeight];
    if (!width || !height) return;
    const key = JSON.stringify([spec.lines.map((line) => line.label), unit(spec.x.kind), unit(spec.y.kind), spec.x.label, spec.y.label, css("--ink"), width, height]);
    if (key !== this.#built) this.#build(width, height);
    this.#built = key;
    this.box = spec.box ?? this.#zoom ?? extent(spec.lines, spec.x, spec.y);
    const lines = spec.lines.length ? spec.lines : [{ xs: [], ys: [] }];
    this.#plot.batch(() => {
      this.#plot.setData([null, ...lines.map((line) => [line.xs, line.ys])], false);
      this.#plot.redraw();
      for (const axis of ["x", "y"]) this.#plot.setScale(axis, { min: this.box[axis][0], max: this.box[axis][1] });
    });
  }

  #axis(scale) {
    const { name, size } = unit(this.#spec[scale].kind);
    const font = `${0.85 * rem()}px system-ui, sans-serif`;
    const room = (scale === "x" ? 5 : 2.4) * rem();
    return {
      scale, font, stroke: css("--soft"), size: (scale === "x" ? 1.7 : 3) * rem(), gap: 2, space: room,
      label: [this.#spec[scale].label, name].filter(Boolean).join(", "), labelFont: font, labelSize: 1.2 * rem(),
      grid: { stroke: css("--grid"), width: 1 }, ticks: { stroke: css("--line"), width: 1, size: 4 },
      splits: (plot, index, min, max, step, space) => roundTicks(min / size, max / size, (step / size) * (room / space)).map((tick) => tick * size),
      values: (plot, ticks) => ticks.map((tick) => String(Number((tick / size).toPrecision(9)))),
    };
  }

  #build(width, height) {
    const { lines } = this.#spec;
    this.#plot?.destroy();
    fill(this.legend, lines.filter((line) => line.label).map((line) =>
      h("span", {}, h("i", { style: `color: var(${line.colour}); border-top-style: ${line.dash ?? "solid"}` }), line.label)));
    const series = (lines.length ? lines : [{ colour: "--ink" }]).map((line) => ({
      facets: [{ scale: "x", auto: false }, { scale: "y", auto: false }], paths: inOrder, points: { show: false },
      stroke: css(line.colour), width: (line.guide ? 0.09 : 0.13) * rem(), dash: DASHES[line.dash ?? "solid"],
    }));
    const scale = (axis) => ({ time: false, auto: false, range: () => this.box?.[axis] ?? [0, 1] });
    const look = { size: 0.3 * rem() * uPlot.pxRatio, ink: css("--ink"), paper: css("--card") };
    this.#plot = new uPlot({
      mode: 2, width, height, padding: [8, 14, 0, 0], legend: { show: false }, series: [{}, ...series],
      scales: { x: scale("x"), y: scale("y") }, axes: [this.#axis("x"), this.#axis("y")],
      cursor: { points: { show: false }, dataIdx: () => null, drag: { x: true, y: true, uni: this.#spec.onselect && 30, setScale: false }, bind: { dblclick: () => null } },
      hooks: { draw: [(plot) => this.#spec.paint?.(plot), (plot) => drawMarks(plot, this.#spec.marks ?? [], look)], setCursor: [(plot) => this.#read(plot)], setSelect: [(plot) => this.#selected(plot)] },
    }, [null, ...series.map(() => [[], []])], this.area);
  }

  #read(plot) {
    const { left, top } = plot.cursor;
    const { x, y } = this.#spec;
    text(this.cursor, left >= 0 ? `${amount(plot.posToVal(left, "x"), x.kind)}, ${amount(plot.posToVal(top, "y"), y.kind)}` : "");
  }

  #selected(plot) {
    const { left, top, width, height } = plot.select;
    if (width < (this.#spec.onselect ? 3 : 8) || height < 8) return;
    plot.setSelect({ width: 0, height: 0 }, false);
    const box = { x: [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")], y: [plot.posToVal(top + height, "y"), plot.posToVal(top, "y")] };
    if (this.#spec.onselect) this.#spec.onselect(box, height >= plot.over.clientHeight - 1);
    else this.#zoomTo(box);
  }
}
