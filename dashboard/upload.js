// Takes another system's log: a preview, a choice of columns, and then a recording.

import { Chart } from "./chart.js";
import { button, field, fill, h, row, select, table } from "./dom.js";
import { attempt } from "./link.js";
import { figures } from "./result.js";

const ROLES = ["time", "load", "stroke", "deflection", "crack1", "crack2", "bar_strain1", "concrete_strain1"];

export function uploader(onkept) {
  const preview = h("section", { className: "card", id: "preview", hidden: true });
  const chart = new Chart("Load over time");
  let reading;
  let specimens = [];

  const set = (target, key) => (value) => {
    if (value) target[key] = value;
    else delete target[key];
    read();
  };
  const typed = (label, target, key, placeholder) =>
    field(label, h("input", { placeholder, value: target[key] ?? "", onchange: (event) => set(target, key)(event.target.value.trim()) }));

  async function read(keep = false) {
    const found = await attempt("uploads/read", { ...reading, keep });
    if (!found) return;
    if (found.file) return onkept(found.file);
    const column = (role) => {
      const now = found.roles?.[role] ?? reading.map[role] ?? "";
      return field(role, select(role, [["", "(none)"], ...new Set([...found.names, now].filter(Boolean))], (value) => { reading.map[role] = value; read(); }, now));
    };
    preview.hidden = false;
    fill(preview,
      found.problem ? h("p", { className: "warning" }, found.problem) : h("p", {}, found.account.join("; ")),
      found.names && table(found.names.map((name, n) => `${name} ${found.units[n]}`), found.rows.slice(0, 4).map((cells) => cells.map((cell) => String(cell ?? "")))),
      h("div", { className: "fields" }, found.names && ROLES.map(column),
        field("Specimen", select("Specimen", [["", "(unknown)"], ...specimens], set(reading, "specimen"), reading.specimen)),
        typed("Microscope reading", reading, "microscope", "0.21 mm"), typed("Unit of load, if missing", reading.unit, "load", "kN"),
        typed("Unit of crack1, if missing", reading.unit, "crack1", "mm"), typed("Decimal mark", reading, "decimal", ", or ."),
        typed("Sheet", reading, "sheet", ""), typed("Part", reading, "part", "")),
      found.result && [h("div", { className: "columns" }, chart.element, figures(found.result)), row(button("Add to past tests", () => read(true), { className: "primary" }))]);
    if (found.curves) chart.draw({ x: { kind: "time" }, y: { kind: "force" }, lines: [{ xs: found.curves.time_s, ys: found.curves.load_kN, colour: "--series-0" }] });
  }

  async function upload({ target: { files: [file] } }) {
    if (!file || !(await attempt("uploads", file))) return;
    specimens = ((await attempt("catalogue"))?.specimens ?? []).map(({ name }) => name);
    reading = { name: file.name.slice(-120), map: {}, unit: {} };
    read();
  }

  return [h("h1", {}, "A log from another system"), row(h("input", { type: "file", "aria-label": "Log file", onchange: upload })), preview];
}
