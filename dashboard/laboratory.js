// @ts-check
// The laboratory's details, as its reports give them.

import { button, field, fill, form, h, row } from "./dom.js";
import { request } from "./link.js";
import { outdatedNotice } from "./outdated.js";
import { picturesInput } from "./pictures.js";

/**
 * @param {import("./link.js").Schemas["LabForm"]} details
 * @param {() => void} saved
 */
export function laboratoryForm({ lab, version: shown, problem }, saved) {
  const inputs = { name: h("input", { required: true, maxLength: 120, value: lab?.name ?? "" }), address: h("textarea", { required: true, rows: 2, value: lab?.address ?? "" }), contact: h("textarea", { rows: 2, value: lab?.contact ?? "" }) };
  const [logo, people, status] = [picturesInput("Logo", 1), h("div", { className: "stack" }), h("div", { role: "status" })];
  logo.set(lab?.logo ? [lab.logo] : []);
  const add = ({ name = "", role = "" } = {}) => people.append(h("div", { className: "pair" },
    h("input", { value: name, maxLength: 120, placeholder: "Name", "aria-label": "Signatory's name" }), h("input", { value: role, placeholder: "Role", "aria-label": "Signatory's role" })));
  for (const one of lab?.signatories.length ? lab.signatories : [{}]) add(one);
  const save = async (version = shown) => {
    const signatories = [...people.children].map(({ children: [name, role] }) => ({ name: name.value.trim(), role: role.value.trim() })).filter(({ name }) => name);
    const typed = Object.fromEntries(Object.entries(inputs).map(([key, input]) => [key, input.value.trim()]));
    const reply = await request("lab", { lab: { ...typed, logo: logo.read()[0] ?? "", signatories }, version });
    if (reply.ok) saved();
    else fill(status, reply.outdated ? outdatedNotice(reply.outdated, save, saved) : h("p", { className: "bad" }, reply.message));
  };
  return h("details", { className: "card", id: "laboratory", open: !lab }, h("summary", {}, lab ? `The laboratory: ${lab.name}` : "The laboratory: its details are needed for a report"),
    form(save, { className: "stack" }, problem && h("p", { className: "warning" }, `${problem} Or fill this form in: it takes that file's place, and the file is kept in the folder "earlier".`),
      h("div", { className: "fields settings" }, field("Laboratory's name", inputs.name), field("Address", inputs.address), field("Telephone and e-mail", inputs.contact)), logo.element,
      h("span", { className: "soft" }, "Who may authorise a report. Empty a name to take it off."), people, row(h("button", { className: "primary" }, "Save the laboratory's details"), button("Another signatory", () => add())), status));
}
