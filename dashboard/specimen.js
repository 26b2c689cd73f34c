// The form for a new test, with its plan beside it.

import { $, button, field, fill, form, h, row, select } from "./dom.js";
import { lastTestWarning } from "./last_test.js";
import { attempt, request } from "./link.js";
import { copyOf, specimenChoices, specimenForm, takenFrom } from "./specimen_form.js";
import { newest } from "./turns.js";
import { words } from "./words.js";

let wanted = null;

export function testBeam(go, source) {
  wanted = { source };
  go("new");
}

export function nextBeam(go, file) {
  wanted = request(`tests/${encodeURIComponent(file)}/about`).then((about) => (about.specimen && !about.drill ? { after: about.specimen, method: about.method } : null));
  go("new");
}

export async function showNewTest(go) {
  const asking = wanted;
  wanted = null;
  fill($("page-new"));
  const current = newest("new");
  const testing = request("list/tested");
  const [catalogue, asked] = await Promise.all([attempt("catalogue"), asking]);
  if (!catalogue || !current()) return;
  const usable = (entries) => entries.filter((entry) => entry.source);
  const own = usable(catalogue.specimens).filter((entry) => entry.own).sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  const tests = own.length || asked ? (await testing).beams ?? [] : [];
  if (!current()) return;
  const submit = h("button", { className: "primary" }, "Connect the rig and set up");
  const method = select("Method", usable(catalogue.methods).map(({ name }) => name), () => beam.preview(), asked?.method ?? "aci440");
  const beam = specimenForm({
    method: () => method.value,
    onRig: true,
    judged: (sound, { id }) => {
      submit.disabled = !sound;
      const before = tests.find((test) => test.specimen === id);
      const about = catalogue.methods.find(({ name }) => name === method.value).source.description;
      return [before && h("p", { className: "warning" }, `A beam called ${id} was tested on ${before.started.slice(0, 10)}${before.simulated ? ", on the simulator" : ""}. Is this another one?`), sound && h("p", { className: "soft" }, words(about))];
    },
  });
  const entry = (name) => catalogue.specimens.find((other) => other.name === name);
  const untested = own.filter(({ source }) => !tests.some((test) => test.specimen === String(source.id) && (!test.simulated || catalogue.simulated)));
  const next = asked?.after ? untested.find(({ source }) => source.series === asked.after.series && source.id !== asked.after.id) : asked ? own.find(({ source }) => source.id === asked.source.id) : untested[0];
  const from = select("Start from", [...(asked && !next ? [["", "The last beam"]] : []), ...specimenChoices(catalogue.specimens)], (name) => name && beam.set(takenFrom(entry(name))), next?.name ?? (asked ? "" : "G2-25-1"));

  let starting = false;
  const question = h("div", { role: "alert", className: "stack" });
  const start = async (asItStands = false) => {
    if (starting) return;
    starting = true;
    fill(question);
    const was = entry(from.value);
    const now = was?.own && !asItStands && (await attempt("catalogue"))?.specimens.find(({ name }) => name === was.name);
    if (now?.source && now.version !== was.version) {
      const take = () => { beam.set(Object.assign(was, now).source); fill(question); };
      fill(question, h("p", { className: "warning" }, `Someone changed ${was.name} in the library after this form was opened.`),
        row(button("Take the library's values", take, { className: "primary" }), button("Test it as this form has it", () => start(true))));
      question.scrollIntoView({ block: "center" });
    } else if (await attempt("tests", { specimen: beam.read(), method: method.value })) return go("test");
    starting = false;
  };
  fill($("page-new"), h("h1", {}, "New test"), lastTestWarning(testing, go),
    [...catalogue.specimens, ...catalogue.methods].filter((entry) => entry.error).map((entry) => h("p", { className: "warning" }, entry.error)),
    h("div", { className: "columns" }, form(() => start(), { className: "card" }, h("div", { className: "fields" }, field("Start from", from), field("Method", method)), beam.fields, question,
      h("div", { className: "row at-foot" }, submit, h("span", { className: "soft" }, "Nothing moves yet."))), beam.side));
  const taken = [...own.map(({ source }) => String(source.id)), ...tests.map((test) => test.specimen)];
  beam.set(next?.source ?? (asked?.after ? copyOf(asked.after, taken) : asked?.source ?? takenFrom(entry("G2-25-1"))));
}
