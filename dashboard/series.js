// @ts-check
// A series of beams: which ones, their curves together, and their mean.

import { Chart } from "./chart.js";
import { $, button, field, fill, h, kb, redraw, select, table } from "./dom.js";
import { issuing } from "./issuing.js";
import { request } from "./link.js";
import { openTest } from "./past.js";
import { testList } from "./test_list.js";
import { newest, whileShown } from "./turns.js";
import { amount, target } from "./units.js";
import { inUnits } from "./words.js";

/**
 * @typedef {import("./test_list.js").Test} Test
 * @typedef {import("./link.js").Schemas["DrawnBeam"]} Beam
 */

const DASHES = ["solid", "dashed"];
/** @type {(() => void) | null} */
let show = null;

/**
 * Below an earlier peak a crack is held open by friction, so only the first loading is drawn.
 * @param {Beam} beam
 * @param {number} place
 */
function line({ specimen, file, counts, curves }, place) {
  let highest = 0;
  const rising = (curves.load_kN ?? []).flatMap((load, n) => (load !== null && load >= highest ? ((highest = load), [n]) : []));
  const pick = (/** @type {keyof Beam["curves"]} */ name) => rising.map((n) => curves[name]?.[n] ?? null);
  return { label: `${specimen ?? file}${counts ? "" : " (left out)"}`, xs: pick("width_mm"), ys: pick("moment_kNm"), colour: counts ? `--series-${place % 4}` : "--soft", dash: counts ? DASHES[(place >> 2) % 2] : "dotted" };
}

/**
 * @param {import("./link.js").Schemas["Statistics"]} found
 * @param {(file: string) => void} open
 */
function answer(found, open) {
  const spread = found.uncertainty;
  return [
    h("p", { className: "big" }, found.mean !== null ? ["Mean ", kb(), ` ${found.mean.toFixed(2)}${spread ? ` ± ${spread.expanded.toFixed(2)}` : ""}`] : "No beam counts"),
    h("p", {}, `From ${found.count} of ${found.beams.length} beams.${spread ? ` Standard deviation ${found.sd?.toFixed(3)}, COV ${found.cov_percent?.toFixed(1)} %.` : ""}`),
    found.words.map((/** @type {string} */ words) => h("p", {}, words)),
    found.cautions.map((/** @type {string} */ words) => h("p", { className: "warning" }, words)),
    table(["Beam", kb(), "Flags", ""], found.beams.map((/** @type {Beam} */ beam) => [beam.specimen ?? beam.file,
      h(beam.counts ? "span" : "s", {}, beam.kb === null ? "–" : `${beam.kb.toFixed(2)}${beam.expanded ? ` ± ${beam.expanded.toFixed(2)}` : ""}`),
      [beam.remarks, beam.stands_apart && "stands apart"].filter(Boolean).join("; "), button("Open", () => open(beam.file), { className: "quiet", "aria-label": `Open ${beam.specimen ?? beam.file}` })])),
    h("p", { className: "soft" }, `Design values: ${Object.entries(found.design_values).map(([name, value]) => `${value.toFixed(2)} (${name})`).join("; ")}.`),
  ];
}

/** @param {(page: string) => void} go */
function seriesPage(go) {
  const within = h("input", { value: "10", inputMode: "decimal", "aria-label": "Wanted precision of the mean, in %", onchange: () => update() });
  const [report, chart] = [issuing(() => update()), new Chart("Moment and width, on first loading")];
  const [figures, picker, incomplete] = [h("section", { className: "card", id: "statistics", "aria-live": "polite" }), h("div"), h("p", { className: "warning", hidden: true })];
  const together = h("div", { className: "columns", hidden: true }, figures, chart.element);
  /** The beams follow the series that is chosen, as tests are added and corrected. With none chosen, they are ticked by hand. */
  let series = "";
  /** @type {Test[]} */
  let ticked = [];
  let [draw, worked] = [() => {}, ""];

  /** @param {Test} test */
  function tick(test) {
    const on = ticked.some(({ file }) => file === test.file);
    const onchange = () => {
      [series, ticked] = ["", on ? ticked.filter(({ file }) => file !== test.file) : [...ticked, test]];
      list.draw();
      follow();
    };
    const barred = Boolean(test.error || test.unread) || ticked.some(({ simulated }) => simulated !== test.simulated);
    return h("input", { type: "checkbox", checked: on, disabled: barred && !on, "aria-label": `Take ${test.specimen ?? test.file}`, onchange });
  }

  const list = testList([[""], ["Beam", "specimen"], ["Series", "series"], ["Date", "started"], ["Outcome", "outcome"], [kb(), "kb"], ["Peak", "peak_kN"]], (test) =>
    [tick(test), [test.specimen ?? test.file, " ", test.simulated && h("small", { className: "tag" }, "simulated")], test.series ?? "", test.started.slice(0, 16).replace("T", " "), test.outcome ?? "being read…", test.kb?.toFixed(2) ?? "–", amount(test.peak_kN, "force")]);
  const byHand = h("details", { ontoggle: list.refresh }, h("summary", { className: "soft" }, "Or tick the beams"),
    h("div", { className: "stack" }, list.search, list.element, h("p", { className: "soft" }, "Simulated and real beams cannot be in one series.")));

  /** Takes the chosen beams as they are now. */
  async function follow() {
    const current = newest("ticked");
    const query = new URLSearchParams([["count", series || ticked.length ? "200" : "1"], ...(series ? [["series", series]] : ticked.map(({ file }) => ["files", file]))]);
    const found = await request(`list?${query}`);
    if (!current() || found.ok === false) return;
    ticked = series || ticked.length ? found.tests : [];
    incomplete.hidden = !(series && found.unread);
    incomplete.textContent = `The series may not be complete yet. Recordings still to be read: ${found.unread}.`;
    redraw(picker, [found.series, series], () => select("Series", [["", "Choose…"], ...found.series], (/** @type {string} */ name) => { [series, ticked] = [name, []]; follow(); }, series));
    if (!found.series.length && !found.unread) byHand.open = true;
    if (worked === (worked = JSON.stringify([ticked.map(({ file, version }) => [file, version]), incomplete.hidden]))) return;
    list.draw();
    await Promise.all([update(), report.load()]);
  }

  async function update() {
    const current = newest("series");
    const files = [...ticked].sort((a, b) => (a.specimen ?? "").localeCompare(b.specimen ?? "", "en", { numeric: true })).map(({ file }) => file);
    const share = `${within.value.replace("%", "").trim()} %`;
    together.hidden = !files.length;
    report.choose(null);
    if (!files.length) return;
    fill(figures, h("p", {}, h("progress"), " Reading the beams…"));
    const found = await request("series", { files, within: share }, false, "series");
    if (!current()) return;
    chart.element.hidden = found.ok === false;
    if (found.ok === false) return fill(figures, h("p", { className: "bad" }, found.message));
    fill(figures, answer(found, (file) => openTest(go, file)));
    const { beams } = found;
    const limit = beams.find((beam) => beam.target_mm)?.target_mm ?? 0.71;
    draw = () => chart.draw({
      x: { kind: "width", label: "Width at the tension face", least: 1.3 * limit, most: 2 * limit }, y: { kind: "moment", label: "Moment" },
      lines: [...beams.map(line), { label: target(limit), xs: [limit, limit], ys: [0, 1e4], colour: "--ink", guide: true }],
    });
    draw();
    if (incomplete.hidden) report.choose({ beams: beams.map(({ file, specimen, run }) => ({ file, specimen, run })), within: share, client: beams.find((beam) => beam.client)?.client ?? "", version: found.version });
  }

  fill($("page-series"), h("h1", {}, "Series"), h("section", { className: "card" }, h("div", { className: "fields" }, field("Series", picker), field("Precision, ± %", within)), incomplete, byHand),
    inUnits(together, () => draw()), report.element);
  whileShown(picker, follow, () => !incomplete.hidden);
  return () => {
    worked = "";
    list.refresh();
    follow();
  };
}

/** @param {(page: string) => void} go */
export const showSeries = (go) => (show ??= seriesPage(go))();
