// @ts-check
// The library of beams, which can be filled on casting day, with no rig.

import { $, button, field, fill, form, h, row, select, table, toast } from "./dom.js";
import { attempt, hasToken, request } from "./link.js";
import { outdatedNotice } from "./outdated.js";
import { openTest } from "./past.js";
import { testBeam } from "./specimen.js";
import { aboutTheBeam, copyOf, likeIt, specimenChoices, specimenForm, takenFrom } from "./specimen_form.js";
import { newest } from "./turns.js";
import { inUnits, words } from "./words.js";

/** @typedef {import("./link.js").Schemas["LibraryEntry"] & {source?: Source}} Entry */
/** @typedef {import("./specimen_form.js").Source} Source */

const opened = h("div", { className: "columns", id: "beam-editor", hidden: true });
const EXAMPLE = "G2-25-1";
/** What differs from lab to lab, and would go unnoticed if it were left as an example has it. */
const MATERIALS = [["concrete", "strength", "the cylinder strength"], ["bars", "modulus", "the bars' modulus"], ["bars", "strength", "the bars' strength"]];

addEventListener("beforeunload", (event) => { if (!opened.hidden && opened.dataset.typed) event.preventDefault(); });
opened.addEventListener("input", () => { opened.dataset.typed = "true"; });

/**
 * @param {import("./link.js").Schemas["Catalogue"]} catalogue
 * @param {Source} source
 * @param {Entry | null} was
 * @param {(saved?: Source) => void} done
 */
function edit(catalogue, source, was, done) {
  const status = h("div", { role: "status" });
  const method = select("Plan for the method", catalogue.methods.filter((entry) => entry.source).map(({ name }) => name), () => beam.preview(), "aci440");
  /** @type {Entry | undefined} */
  let from = source.id ? undefined : catalogue.specimens.find(({ name }) => name === EXAMPLE);
  const reminder = h("p", { className: "warning", hidden: true });
  const judged = (/** @type {boolean} */ _, /** @type {Source} */ typed) => {
    const left = MATERIALS.filter(([part, key]) => from && !from.own && typed[part][key] === from.source?.[part]?.[key]).map(([, , label]) => label);
    reminder.hidden = !left.length;
    reminder.textContent = `Still as in the example ${from?.name}: ${left.join(", ")}. Enter your own before the test.`;
  };
  const beam = specimenForm({ method: () => method.value, onRig: false, judged, renames: Boolean(was) });
  const takeSaved = async () => {
    const now = await attempt("catalogue");
    const entry = now?.specimens.find(({ name }) => name === was?.name);
    if (now && entry?.source) edit(now, entry.source, entry, done);
  };
  /** @param {boolean} another */
  const save = async (another, version = was?.version) => {
    const specimen = beam.read();
    const reply = await request("specimens", { specimen, was: was?.name, version });
    if (reply.outdated) {
      fill(status, outdatedNotice(reply.outdated, (newer) => save(another, newer), takeSaved));
      return status.scrollIntoView({ block: "nearest" });
    }
    if (reply.ok === false) return fill(status, h("p", { className: "bad" }, aboutTheBeam(reply)));
    opened.hidden = true;
    done(another ? specimen : undefined);
  };
  /** @param {string} name */
  const start = (name) => {
    from = catalogue.specimens.find((other) => other.name === name);
    if (from) beam.set({ ...likeIt(takenFrom(from)), id: beam.read().id, series: beam.read().series });
  };
  const sheet = form(() => save(false), { className: "card" }, h("h2", {}, was ? `Changing ${source.id}` : "A new beam"),
    h("div", { className: "fields" }, !was && field("Take the values of", select("Take the values of", [["", "Choose…"], ...specimenChoices(catalogue.specimens)], start, from?.name)), field("Plan for the method", method)), beam.fields, reminder,
    row(h("button", { className: "primary" }, "Save"), button("Save, and enter the next", () => sheet.reportValidity() && save(true)), button("Cancel", () => { opened.hidden = true; done(); })), status);
  fill(opened, sheet, beam.side);
  opened.hidden = false;
  delete opened.dataset.typed;
  beam.set(source);
  opened.scrollIntoView({ block: "start" });
  sheet.querySelector("[name=id]").focus({ preventScroll: true });
}

/**
 * @param {(page: string) => void} go
 * @param {Source} [after] a beam that was just saved, and is to be followed by another
 */
export async function showLibrary(go, after) {
  const current = newest("library");
  const [catalogue, tests] = await Promise.all([attempt("catalogue"), attempt("list/tested")]);
  if (!catalogue || !tests || !current()) return;
  const own = catalogue.specimens.filter((entry) => entry.own);
  const taken = catalogue.specimens.map((entry) => String(entry.source?.id));
  const [status, list] = [h("div", { role: "status" }), h("section", { className: "card", id: "library" })];
  /**
   * @param {Source} source
   * @param {Entry | null} was
   */
  const open = (source, was) => {
    if (opened.hidden || !opened.dataset.typed) edit(catalogue, source, was, (saved) => showLibrary(go, saved));
    else toast("Save or cancel the beam that is open first.");
  };
  /** @param {Entry} entry */
  const remove = ({ name, source }) => {
    fill(status, h("p", { className: "warning" }, `Take ${source?.id} out of the library? Its tests are not touched.`),
      row(button("Yes, take it out", async () => { if (await attempt("specimens/remove", { name })) showLibrary(go); }), button("No", () => fill(status))));
    status.scrollIntoView({ block: "center" });
  };
  /** @param {Entry} entry */
  const line = (entry) => {
    const { name, source, error } = entry;
    if (!source) return [name, "", "", "", "", h("span", { className: "bad" }, error), ""];
    const test = tests.beams.find((one) => one.specimen === String(source.id));
    const drifted = test && test.beam !== entry.beam
      && h("div", { className: "bad" }, "Its test has other values. ", button("See which", () => openTest(go, test.file), { "aria-label": `See how ${source.id} differs from its test` }));
    return [String(source.id), source.series ?? "", words(entry.size), words(entry.bar), source.details?.cast ?? "", test ? [`${test.started.slice(0, 10)}${test.simulated ? ", simulated" : ""}`, drifted] : tests.unread ? "not known yet" : "not yet",
      hasToken() && row(button("Change", () => open(source, entry), { "aria-label": `Change ${source.id}` }), button("Copy", () => open(copyOf(source, taken), null), { "aria-label": `Copy ${source.id}` }),
        button("Test it", () => testBeam(go, source), { "aria-label": `Test ${source.id}` }), button("Remove", () => remove(entry), { className: "quiet", "aria-label": `Remove ${source.id}` }))];
  };
  inUnits(list, () => fill(list, own.length ? table(["Beam", "Series", "Section", "Bars", "Cast", "Tested", ""], own.map(line)) : h("p", { className: "soft" }, "No beam has been entered yet.")));
  const blank = { ...takenFrom(catalogue.specimens.find((entry) => entry.name === EXAMPLE)), id: "", series: "" };
  fill($("page-library"), row(h("h1", {}, "Beams"), hasToken() && button("Enter a beam", () => open(blank, null), { className: "primary" })), status, opened, list);
  if (after) open(copyOf(after, taken), null);
}
