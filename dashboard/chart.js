// One X-Y chart. Lines follow the order of the samples, so that an unloading loop is drawn as a loop.

import uPlot from "./vendor/uPlot.esm.js";
import { fill, h, text } from "./dom.js";
import { amount, unit } from "./units.js";

const css = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
const DASHES = { solid: [], dashed: [7, 4], dotted: [2, 4] };

function inOrder(plot, index) {
  const [xs, ys] = plot.data[index];
  const stroke = new Path2D();
  let down = false;
  for (let at = 0; at < xs.length; at++) {
    const known = xs[at] !== null && ys[at] !== null;
    if (known) stroke[down ? "lineTo" : "moveTo"](plot.valToPos(xs[at], "x", true), plot.valToPos(ys[at], "y", true));
    down = known;
  }
  return { stroke };
}

/** The range of the data, guides apart, up to the limits that keep the interesting part large. */
function extent(lines, x, y) {
  const box = { x: [x.from ?? 0, x.least ?? -Infinity], y: [0, y.least ?? 0] };
  for (const { xs, ys, guide } of lines) {
    for (let at = 0; !guide && at < xs.length; at++) {
      if (xs[at] === null || ys[at] === null || xs[at] > x.most || ys[at] > y.most) continue;
      box.x = [Math.min(box.x[0], xs[at]), Math.max(box.x[1], xs[at])];
      box.y = [Math.min(box.y[0], ys[at]), Math.max(box.y[1], ys[at])];
    }
  }
  const padded = ([low, high]) => (high > low ? [low, high + 0.05 * (high - low)] : [low, low + 1]);
  return { x: padded(box.x), y: padded(box.y) };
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
    this.area = h("div", { className: "plot", title: "Drag to zoom; double-click to go back" });
    this.element = h("figure", { className: "card" }, h("figcaption", {}, h("h2", {}, title), extras, this.legend, this.cursor), this.area);
    this.area.ondblclick = () => this.#zoomTo(null);
    new ResizeObserver(() => this.#spec && this.draw(this.#spec)).observe(this.area);
  }

  #zoomTo(box) {
    this.#zoom = box;
    this.draw(this.#spec);
  }

  /** `x` and `y` are {kind, least, most}; a line is {label, xs, ys, colour, dash}; a mark is {x, y, label}. */
  draw(spec) {
    this.#spec = spec;
    const [width, height] = [this.area.clientWidth, this.area.clientHeight];
    if (!width || !height) return;
    const key = JSON.stringify([spec.lines.map((line) => line.label), unit(spec.x.kind), unit(spec.y.kind), css("--ink"), width, height]);
    if (key !== this.#built) this.#build(width, height);
    this.#built = key;
    this.box = this.#zoom ?? extent(spec.lines, spec.x, spec.y);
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
      values: (plot, ticks) => ticks.map((tick) => String(Number((tick / size).toPrecision(6)))),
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
    this.#plot = new uPlot({
      mode: 2, width, height, padding: [8, 14, 0, 0], legend: { show: false }, series: [{}, ...series],
      scales: { x: scale("x"), y: scale("y") }, axes: [this.#axis("x"), this.#axis("y")],
      cursor: { points: { show: false }, dataIdx: () => null, drag: { x: true, y: true, setScale: false }, bind: { dblclick: () => null } },
      hooks: { draw: [(plot) => this.#marks(plot)], setCursor: [(plot) => this.#read(plot)], setSelect: [(plot) => this.#selected(plot)] },
    }, [null, ...series.map(() => [[], []])], this.area);
  }

  #read(plot) {
    const { left, top } = plot.cursor;
    const { x, y } = this.#spec;
    this.legend.hidden = left >= 0;
    text(this.cursor, left >= 0 ? `${amount(plot.posToVal(left, "x"), x.kind)}, ${amount(plot.posToVal(top, "y"), y.kind)}` : "");
  }

  #selected(plot) {
    const { left, top, width, height } = plot.select;
    if (width < 8 || height < 8) return;
    plot.setSelect({ width: 0, height: 0 }, false);
    this.#zoomTo({ x: [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")], y: [plot.posToVal(top + height, "y"), plot.posToVal(top, "y")] });
  }

  #marks(plot) {
    const { ctx, bbox } = plot;
    const size = 0.3 * rem() * uPlot.pxRatio;
    const placed = [];
    ctx.save();
    Object.assign(ctx, { font: `${2.8 * size}px system-ui, sans-serif`, fillStyle: css("--ink"), strokeStyle: css("--card"), lineWidth: size, textBaseline: "bottom", lineJoin: "round" });
    ctx.setLineDash([]);
    for (const mark of this.#spec.marks ?? []) {
      const [x, y] = [plot.valToPos(mark.x, "x", true), plot.valToPos(mark.y, "y", true)];
      if (x < bbox.left - 1 || x > bbox.left + bbox.width || y < bbox.top || y > bbox.top + bbox.height + 1) continue;
      ctx.beginPath();
      ctx.arc(x, y, size, 0, 2 * Math.PI);
      ctx.stroke();
      ctx.fill();
      if (placed.some(([a, b]) => Math.abs(a - x) < 16 * size && Math.abs(b - y) < 3 * size)) continue;
      placed.push([x, y]);
      ctx.textAlign = x > bbox.left + 16 * size ? "right" : "left";
      const at = [x + (ctx.textAlign === "left" ? size : -1.5 * size), Math.max(y - size, bbox.top + 3 * size)];
      ctx.strokeText(mark.label, ...at);
      ctx.fillText(mark.label, ...at);
    }
    ctx.restore();
  }
}
