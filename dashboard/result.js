// A finished test: its figures, its downloads, and a drill's debrief.

import { lvdt } from "./desk.js";
import { $, button, h, kb, redraw, row, table } from "./dom.js";
import { MADE } from "./downloads.js";
import { lastReport } from "./last_report.js";
import { drill, hasToken } from "./link.js";
import { reopening } from "./reopen.js";
import { nextBeam } from "./specimen.js";
import { amount, clock, system } from "./units.js";
import { Message, inUnits, message, said, unitsQuery } from "./words.js";

export function downloads(file) {
  const name = encodeURIComponent(file);
  const link = (label, href) => inUnits(h("a", { className: "button", download: "", ...MADE }, label), (a) => { a.href = `api/${href}${href.includes("?") ? "&" : "?"}${unitsQuery()}`; });
  return [
    row("Report", ["pdf", "html", "xlsx"].map((kind) => link(kind.toUpperCase(), `report.${kind}?file=${name}`))),
    row("Samples", ["csv", "xlsx", "mcap"].map((kind) => link(kind === "mcap" ? "Recording" : kind.toUpperCase(), `tests/${name}/samples.${kind}`))),
  ];
}

function pattern({ widths_mm: widths, widest_mm: widest, characteristic_width_mm: characteristic, spacing_mm: spacing, load_kN: load }) {
  const more = spacing === null ? "" : `, characteristic ${amount(characteristic, "length")}, ${amount(spacing, "length")} apart`;
  return `${Object.keys(widths).length}${load === null ? "" : ` at ${amount(load, "force")}`}: widest ${amount(widest, "length")}${more}`;
}

export function figures(result) {
  const load = (point) => (point ? inUnits(h("span"), (span) => { span.textContent = amount(point.load_kN, "force"); }) : "none");
  const { headline } = result;
  const spread = headline?.expanded ? ` ± ${headline.expanded.toFixed(2)}` : "";
  const flags = [...new Set([...(result.kb?.flags ?? []), ...result.flags])];
  return table(null, [
    [[kb(), headline && message` ${headline.what}`], headline ? [h("b", {}, headline.value.toFixed(2) + spread), spread && h("span", { className: "soft" }, " (95 %)")] : said(result.no_kb_because)],
    ...Object.entries(result.health).map(([name, { faults }]) => faults.length > 0 && [lvdt(name), said(faults.map(({ words, until_s: until }) => (until ? `${words}; put right at ${clock(until)}` : words)).join("; "))]),
    result.mape_percent !== null && ["LVDTs differ by", `${result.mape_percent.toFixed(1)} %`],
    result.camera?.pattern && ["Cracks in view", new Message(() => pattern(result.camera.pattern))],
    ["First crack", load(result.first_crack)], ["Peak", load(result.peak)], ["Failure", load(result.failure)],
    ...result.warnings.map((warning) => ["", h("span", { className: "warning" }, warning)]),
    flags.length > 0 && ["Flags", flags.join(", ").replaceAll("_", " ")],
    result.excluded && ["Excluded", result.excluded],
    !result.excluded && result.excluded_by_method && ["Accepted despite", result.excluded_by_method],
  ].filter(Boolean));
}

function debrief({ title, lesson, rows }) {
  return [
    h("h2", {}, `Debrief: ${title}`),
    rows.map(({ ok, should, did }) => h("p", {}, h("b", { className: ok ? "good" : "bad" }, message`${ok ? "✓" : "✕"} ${should} `), message`${did}.`)),
    h("p", {}, said(lesson)),
  ];
}

function stillLoaded(state, go) {
  return [
    state.loaded && h("p", { className: "warning" }, `The beam still carried ${amount(state.load_kN, "force")} when the test was closed.`),
    !state.wired && state.loading === "ram" && state.loaded && h("p", { className: "soft" }, "A simulated beam ends with its test. On a real rig you could now open it again to unload."),
    state.wired && state.loading === "ram" && (state.standing
      ? hasToken() && reopening(state.file, "Open it to unload or retract", {}, () => go("test"))
      : h("p", { className: "soft" }, `To unload or retract, run: kbdaq resume "${state.file}"`)),
  ];
}

export function drawResult(state, go) {
  const { result, standing, over } = state;
  redraw($("result"), [result?.kb, result?.outcome, state.debrief, over, state.loaded, system()], () => result && [
    over && state.debrief && debrief(state.debrief),
    h("h2", {}, "Result"), figures(result),
    over && !standing && state.mode === "live" && lastReport,
    over && result.damage && h("p", { className: "warning" }, result.damage),
    over && state.mode === "live" && stillLoaded(state, go),
    standing && (over ? [downloads(state.file), row(drill ? h("a", { className: "button primary", href: "./?page=training" }, "Back to training")
      : button("Next beam", () => nextBeam(go, state.file), { className: "primary" }))]
      : state.mode === "live" && h("p", { className: "soft" }, state.loaded === false ? "Finish the test for the report." : "Unload the beam, then finish the test for the report.")),
  ]);
}
