// @ts-check
// The report of the chosen beams: a draft, its issue, and the reports that have been issued.

import { button, field, fill, form, h, kb, redraw, row, select, table } from "./dom.js";
import { MADE } from "./downloads.js";
import { laboratoryForm } from "./laboratory.js";
import { attempt, hasToken, request } from "./link.js";
import { whileShown } from "./turns.js";
import { system } from "./units.js";
import { inUnits, said, systemAsSent } from "./words.js";

/**
 * @typedef {import("./link.js").Schemas["IssuedReport"]} Issued
 * @typedef {Pick<import("./link.js").Schemas["IssuedBeam"] | import("./link.js").Schemas["DrawnBeam"], "file" | "specimen" | "run">} Beam
 * @typedef {{beams: Beam[], within: string, client: string, version: string}} Chosen
 */

/** @param {import("./link.js").Schemas["Entry"]} report */
const link = (report) => h("a", { href: `api/reports/${encodeURIComponent(report.file)}`, download: "", ...MADE }, `Report ${report.number}, revision ${report.revision}`);

/**
 * @param {Beam[]} some
 * @param {Beam[]} others
 */
const overlap = (some, others) => some.some((one) => others.some((other) => one.file === other.file || (one.run && one.run === other.run)));

/** @param {import("./link.js").Schemas["IssuedReports"]} found */
function register({ reports, problems, checking }) {
  return reports.length + problems.length > 0 && h("section", { className: "card", id: "issued" }, h("h2", {}, "Issued reports"),
    checking && h("p", { className: "soft" }, h("progress"), " Checking that this release reads their beams as they were issued…"), problems.map((problem) => h("p", { className: "warning" }, problem)), table(["Report", "Issued", "By", "Beams", kb(), ""], reports.map((report) => [
    [link(report), " ", report.simulated && h("small", { className: "tag" }, "simulated")], report.issued.slice(0, 10), report.authorised_by, report.beams.map(({ specimen }) => specimen).join(", "), report.mean?.toFixed(2) ?? "–",
    report.replaced_by ? `Replaced by revision ${report.replaced_by}` : [
      report.changed.length > 0 && h("div", { className: "bad" }, `Amended since: ${report.changed.join(", ")}. It may need a revision.`),
      report.read_differently.length > 0 && h("div", { className: "bad" }, "This release of kbdaq reads it differently. It may need a revision.",
        report.read_differently.map((line) => h("div", {}, said(line)))),
      report.missing.length > 0 && h("div", { className: "soft" }, `Not in the data folder, so not checked for amendments: ${report.missing.join(", ")}.`)],
  ].map((cell) => cell || ""))));
}

/** @param {() => void} outdated the figures on the page may be old */
export function issuing(outdated) {
  const [lab, order, issued, status, who] = [h("div"), h("div", { hidden: true }), h("div"), h("div", { role: "status", className: "stack" }), h("div", { className: "fields settings wide" })];
  const inputs = { customer: h("input", { required: true, maxLength: 2000, placeholder: "Name and contact" }), sampling: h("input", { maxLength: 2000 }), number: h("input", { maxLength: 60 }), why: h("input", { maxLength: 2000, required: true }) };
  const [draft, submit] = [h("a", { className: "button", download: "", ...MADE }), h("button", { className: "primary", hidden: !hasToken() }, "Issue the report")];
  /** @type {Chosen | null} */
  let chosen = null;
  /** @type {Issued[]} */
  let standing = [];
  let [signatory, replaces] = [select("", []), select("", [])];
  /** @type {Beam[]} What was typed holds only while one of these is chosen. */
  let typedFor = [];
  let checking = false;
  const files = () => chosen?.beams.map(({ file }) => file) ?? [];
  const body = () => ({ within: chosen?.within ?? "", customer: inputs.customer.value, sampling: inputs.sampling.value, number: replaces.value || inputs.number.value, units: systemAsSent() });
  const [numberField, whyField] = [field("Report number", inputs.number), field("Why it is replaced", inputs.why)];

  function refresh() {
    numberField.hidden = Boolean(replaces.value);
    whyField.hidden = inputs.why.disabled = !replaces.value;
    draft.textContent = `Read a draft (PDF, ${system()} units)`;
    draft.href = `api/reports/draft.pdf?${new URLSearchParams([...Object.entries(body()), ...files().map((file) => ["files", file])])}`;
  }

  /** @param {import("./link.js").Schemas["IssuedReports"]} found */
  function list(found) {
    checking = found.checking;
    fill(issued, register(found));
  }

  /** The laboratory's form stays as it is being typed, unless it is to be filled `afresh`. */
  async function load(afresh = false) {
    const [details, found] = await Promise.all([attempt("lab"), attempt("reports")]);
    if (!details || !found) return;
    if (afresh || !lab.dataset.typed) {
      delete lab.dataset.typed;
      redraw(lab, [details, afresh && performance.now()], () => hasToken() && laboratoryForm(details, () => load(true)));
    }
    list(found);
    standing = found.reports.filter((/** @type {Issued} */ report) => !report.replaced_by);
    inputs.number.placeholder = found.next_number;
    const names = (details.lab?.signatories ?? []).map((/** @type {{name: string}} */ { name }) => name);
    signatory = Object.assign(select("Authorised by", [["", names.length ? "Choose…" : "Add a signatory below"], ...names], null, signatory.value), { required: true });
    choose(chosen);
  }

  /** @param {Chosen | null} now */
  function choose(now) {
    if (JSON.stringify(now) !== JSON.stringify(chosen)) fill(status);
    chosen = now;
    order.hidden = !now;
    if (!now) return;
    const { beams } = now;
    const kin = standing.filter((report) => overlap(report.beams, beams) || report.beams.some((one) => beams.some(({ specimen }) => specimen === one.specimen)));
    const earlier = kin.find((report) => overlap(report.beams, beams) && (report.beams.length > 1) === (beams.length > 1));
    if (!overlap(typedFor, beams)) {
      typedFor = [];
      [inputs.customer.value, inputs.sampling.value, inputs.number.value, inputs.why.value] = [earlier?.customer || now.client, earlier?.sampling ?? "", "", ""];
    }
    const options = kin.map((report) => [report.number, `${report.number}, revision ${report.revision}`]);
    replaces = select("It replaces", [["", "Nothing: it is a new report"], ...options], null, typedFor.length && replaces.length > 1 ? replaces.value : earlier?.number);
    fill(who, field("Authorised by", signatory), kin.length > 0 && field("It replaces", replaces), numberField, whyField);
    refresh();
  }

  async function issue() {
    submit.disabled = true;
    fill(status, h("p", {}, h("progress"), " Issuing…"));
    const reply = await request("reports", { ...body(), files: files(), shown: chosen?.version, by: signatory.value, why: inputs.why.value });
    if (reply.ok !== false) typedFor = [];
    await Promise.all([load(), reply.ok === false && outdated()]);
    submit.disabled = false;
    fill(status, reply.ok === false ? h("p", { className: "bad" }, reply.message) : h("p", { className: "good" }, "✓ Issued, and kept as it is: ", link(reply)));
  }

  const ask = () => fill(status, h("p", { className: "warning" }, `Issue it in ${system()} units, authorised by ${signatory.value}? It cannot be changed afterwards, only replaced by a revision.`),
    row(button("Yes, issue it", issue), button("No", () => fill(status))));
  fill(order, form(ask, { className: "card", id: "report", oninput: () => { typedFor = chosen?.beams ?? []; fill(status); refresh(); } }, h("h2", {}, "The report"),
    h("div", { className: "fields settings" }, field("Customer", inputs.customer), field("Sampling, if it matters", inputs.sampling), who), row(inUnits(draft, refresh), submit), status));
  whileShown(issued, async () => {
    const found = checking && await request("reports");
    if (found && found.ok !== false) list(found);
  }, () => false);
  lab.oninput = () => { lab.dataset.typed = "true"; };
  return { element: h("div", { className: "stack" }, order, lab, issued), choose, load };
}
