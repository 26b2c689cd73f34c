// Takes another system's log: a preview, a choice of columns, and then a recording.

import { ColumnPicker } from "./column_picker.js";
import { button, field, h, row, select } from "./dom.js";
import { attempt } from "./link.js";
import { withUnit } from "./rig_types.js";
import { specimenChoices } from "./specimen_form.js";
import { either, inUnits } from "./words.js";

export function uploader(onkept) {
  let earlier;
  let busy = false;
  const picker = new ColumnPicker("preview", (found) => found.result && [
    row(button("Add to past tests", () => busy || keep(), { className: "primary", disabled: Boolean(picker.question) }), picker.question && "Answer the question above first."),
    found.not_kept && h("p", { className: "bad" }, `Not added: ${found.not_kept}`),
  ]);

  async function keep() {
    const kept = picker.choices;
    busy = true;
    const { file } = await picker.read({ keep: true });
    busy = false;
    if (file && picker.choices === kept) picker.element.hidden = !kept.part;
    if (file) onkept(file);
  }

  async function upload({ target }) {
    const [file] = target.files;
    if (!file) return;
    const current = picker.clear(`Sending ${file.name}`);
    picker.choices = {};
    const sent = await attempt(`uploads${earlier ? `?replaces=${earlier}` : ""}`, file);
    const specimens = specimenChoices((await attempt("catalogue"))?.specimens ?? []);
    if (!current()) return;
    target.value = "";
    if (!sent) return picker.clear();
    earlier = sent.upload;
    const name = file.name.slice(-120);
    await picker.open({ route: "uploads/read", title: name, body: { upload: sent.upload, name } }, [
      field("Specimen, for k_b", select("Specimen", [["", "(unknown)"], ...specimens], picker.set("specimen"))),
      field("Microscope reading", inUnits(h("input", { onchange: ({ target }) => picker.set("microscope")(target.value = target.value.trim() && withUnit(target.value, "width")) }), (input) => { input.placeholder = `Such as ${either("0.21 mm", "0.008 in")}`; })),
    ]);
    picker.element.scrollIntoView({ block: "start" });
  }

  return [h("h1", {}, "A log from another system"), row(h("input", { type: "file", "aria-label": "Log file", onchange: upload })), picker.element];
}
