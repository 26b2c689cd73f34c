// @ts-check
// A correction after the test: what is to change, then its effect on k_b, and only then who makes it and why.

import { afterwards } from "./ailments.js";
import { button, field, fill, form, h, row, select, toast } from "./dom.js";
import { attempt, request } from "./link.js";
import { outdatedNotice } from "./outdated.js";
import { withUnit } from "./rig_types.js";
import { aboutTheBeam, specimenChoices, specimenForm, takenFrom } from "./specimen_form.js";
import { either, inUnits, said } from "./words.js";

const MODES = ["concrete crushing", "bar rupture", "steel yielding", "shear", "bond"];

/**
 * @param {HTMLElement} place
 * @param {`tests/${string}/amend`} route
 * @param {import("./link.js").Schemas["Proposed"]} change with the version of the test that the page shows
 * @param {() => void} done
 * @param {{tried?: (after: import("./link.js").Schemas["Amended"] | null) => void, left?: () => void}} watcher is told of the test as it would be, and if the change is given up
 */
export async function propose(place, route, change, done, watcher = {}) {
  /** @param {import("./link.js").Refusal} refusal */
  const refused = (refusal) => fill(place, refusal.outdated ? outdatedNotice(refusal.outdated, (version) => propose(place, route, { ...change, version }, done, watcher), done)
    : h("p", { className: "bad" }, refusal.key?.startsWith("--") ? refusal.in_a_form : aboutTheBeam(refusal)));
  const waiting = h("p", {}, h("progress"), " Working out the effect…");
  fill(place, waiting);
  const effect = await request(route, { ...change, preview: true });
  if (!waiting.isConnected) return; // something was changed meanwhile, so this is no longer what is on the page
  watcher.tried?.(effect.ok === false ? null : effect);
  if (effect.ok === false) return refused(effect);
  const [by, why] = [h("input", { required: true, pattern: ".*\\S.*", maxLength: 120, value: localStorage.getItem("amended-by") ?? "" }), h("input", { required: true, pattern: ".*\\S.*", maxLength: 2000, value: place.dataset.why ?? "" })];
  by.oninput = () => localStorage.setItem("amended-by", by.value);
  why.oninput = () => { place.dataset.why = why.value; };
  const sure = h("button", { className: "primary" }, "Put it on record");
  const send = async () => {
    sure.disabled = true;
    const reply = await request(route, { ...change, by: by.value, why: why.value });
    sure.disabled = reply.ok !== false;
    if (reply.ok === false) return reply.outdated ? refused(reply) : toast(reply.message);
    toast("The change is on record, beside the original.");
    done();
  };
  document.getElementById("effect")?.remove(); // one change at a time can be put on record
  fill(place, form(send, { className: "card", id: "effect" }, h("p", { className: "big" }, effect.words.replace("k_b", "kb")),
    effect.findings.map((/** @type {string} */ line) => h("p", {}, h("b", {}, said(line)))),
    h("p", {}, "The record will say: ", said(effect.record)),
    effect.doubts.map((/** @type {string} */ doubt) => h("p", { className: "warning" }, said(doubt))),
    effect.doubts.length > 0 && h("label", {}, h("input", { type: "checkbox", required: true }), " I have checked it, and it is right"),
    h("div", { className: "fields settings" }, field("Your name", by), field("Why", why)), row(sure, button("Leave it as it is", watcher.left ?? (() => fill(place))))));
  place.scrollIntoView({ block: "nearest" });
}

/**
 * @param {HTMLElement} place
 * @param {import("./link.js").Schemas["About"]} about
 * @param {(change: import("./link.js").Schemas["Proposed"]) => void} send
 * @param {() => void} changed
 */
async function rightSpecimen(place, about, send, changed) {
  const [catalogue, tests] = await Promise.all([attempt("catalogue"), attempt("list/tested")]);
  if (!catalogue || !tests) return;
  const judged = (/** @type {boolean} */ _, /** @type {any} */ { id }) => id !== about.specimen?.id && tests.beams.some((test) => test.specimen === id)
    && h("p", { className: "warning" }, `Another test is already of a beam called ${id}. If the two were swapped, correct that one too.`);
  const known = catalogue.methods.some((entry) => entry.name === about.method);
  const beam = specimenForm({ method: () => (known && about.method ? about.method : "aci440"), onRig: false, judged, renames: true });
  const take = (/** @type {string} */ name) => name && beam.set(takenFrom(catalogue.specimens.find((entry) => entry.name === name)));
  fill(place, h("div", { className: "columns" }, form(() => send({ specimen: beam.read() }), { className: "card", oninput: changed, onclick: (/** @type {Event} */ { target }) => target instanceof HTMLButtonElement && changed() },
    h("div", { className: "fields" }, field("It really was", select("It really was", [["", about.specimen ? "This one, corrected below" : "Choose…"], ...specimenChoices(catalogue.specimens)], take))),
    beam.fields, row(h("button", { className: "primary" }, "Show the effect of this specimen"), button("Cancel", () => { fill(place); changed(); }))), beam.side));
  beam.set(about.specimen ?? {});
}

/**
 * @param {string} name of the recording, as in an address
 * @param {import("./link.js").Schemas["Result"]} result
 * @param {import("./link.js").Schemas["About"]} about
 * @param {() => void} done
 */
export function amending(name, result, about, done) {
  const [effect, specimen] = [h("div", { role: "status" }), h("div")];
  const hinted = (/** @type {string} */ si, /** @type {string} */ us) => inUnits(h("input", { autocomplete: "off" }), (input) => { input.placeholder = `e.g. ${either(si, us)}`; });
  const inputs = { microscope: hinted("0.21 mm", "0.008 in"), strength: hinted("41.7 MPa", "6.05 ksi"), excluded: h("input"), failure_mode: select("It failed by", [["", ""], ...MODES]) };
  const send = (/** @type {object} */ change) => propose(effect, `tests/${name}/amend`, { ...change, version: about.version }, done);
  const typed = () => Object.fromEntries(Object.entries(inputs).filter(([, input]) => input.value.trim()).map(([key, { value }]) => [key, key === "microscope" ? withUnit(value, "width") : value]));
  return [
    h("h2", {}, "Corrections"), about.history.length > 0 && h("ul", {}, about.history.map((/** @type {string} */ line) => h("li", {}, said(line)))),
    form(() => send(typed()), { className: "fields", oninput: () => fill(effect) },
      field("Right microscope reading", inputs.microscope), field("Strength of the day", inputs.strength), field("It failed by", inputs.failure_mode), field("Exclude, because", inputs.excluded), h("button", {}, "Show the effect")),
    row(afterwards(result, send), result.excluded && result.excluded !== result.excluded_by_method && button("Include again", () => send({ excluded: "" })),
      button(about.specimen ? "Correct the specimen, or its details" : "Give it a specimen", () => rightSpecimen(specimen, about, send, () => fill(effect)))),
    specimen, effect,
  ];
}
