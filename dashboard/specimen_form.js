// @ts-check
// The form of a specimen, with its drawing and its plan beside it. Everything that a report prints of it is here.

import { button, field, fill, h, select, table } from "./dom.js";
import { request } from "./link.js";
import { picturesInput } from "./pictures.js";
import { amount, clock, system, target } from "./units.js";
import { either, inUnits, labelled, message, quantityInput, systemAsSent, words } from "./words.js";

/** @typedef {Record<string, any>} Source */

/** @type {Record<string, [string, string, string?][]>} Each field's key, its label, and its kind if it is no quantity. */
const GROUPS = {
  Beam: [["id", "Name", "text"], ["series", "Series", "text"], ["section.width", "Width"], ["section.height", "Height"], ["loading.span", "Span"], ["loading.shear_span", "Shear span, if 4-point"],
    ["concrete.strength", "Cylinder strength"], ["details.cast", "Cast on", "date"]],
  Bars: [["bars.material", "Material", "material"], ["bars.count", "Count", "number"], ["bars.size", "Size", "size"], ["bars.diameter", "Diameter"], ["bars.area", "Area of one"], ["bars.modulus", "Modulus"],
    ["bars.strength", "Strength"], ["bars.cover", "Clear cover"], ["bars.stirrup_diameter", "Stirrup diameter"]],
  "For the report": [["details.client", "Client", "text"], ["details.operator", "Operator", "text"], ["details.received", "Received on", "date"], ["details.tested", "Tested on, for a log", "date"],
    ["details.condition", "Condition on receipt", "text"],
    ["details.bar_name", "Bar's trade name", "text"], ["details.bar_lot", "Bar lot", "text"], ["details.surface", "Bar's surface", "text"], ["details.fibre_and_resin", "Fibre and resin", "text"],
    ["details.mix", "Mix", "text"], ["details.slump", "Slump", "text"], ["details.strength_28_days", "Strength at 28 days", "text"], ["details.deviations", "Deviations in curing", "text"],
    ["details.stirrups", "Stirrups", "text"], ["details.bonded_length", "Bonded length", "text"], ["details.temperature", "Temperature", "text"], ["details.laboratory", "Place of test", "text"], ["details.notes", "Notes", "text"]],
  "Measured values, layers and uncertainties": [["concrete.cube_strength", "Cube strength"], ["concrete.modulus", "Measured modulus"], ["concrete.rupture_modulus", "Rupture modulus"], ["bars.layers", "Layers", "number"],
    ["bars.depth", "Depth, if stated"], ["bars.spacing", "Spacing, if stated"], ["loading.self_weight", "Count its own weight", "yes"],
    ["uncertainty.dimension", "± dimensions"], ["uncertainty.bar_position", "± bar position"], ["uncertainty.span", "± span"], ["uncertainty.microscope", "± microscope"],
    ["uncertainty.bar_modulus_percent", "± bar modulus, %", "number"], ["uncertainty.bar_area_percent", "± bar area, %", "number"], ["uncertainty.concrete_modulus_percent", "± concrete modulus, %", "number"]],
};
const [RARE] = Object.keys(GROUPS).slice(-1);
const SIZES = ["#2", "#3", "#4", "#5", "#6", "#7", "#8", "#9", "#10", "#11", "10M", "15M", "20M", "25M", "30M", "35M"];
/** @type {Record<string, string[]>} What is emptied when a field is typed in, and so follows from it again. */
const DEPENDENT = { "bars.size": ["bars.diameter", "bars.area"], "bars.diameter": ["bars.size", "bars.area"] };

/**
 * @param {string} path
 * @param {string} [kind]
 */
function control(path, kind) {
  const input = kind === "material" ? select("Material", [["", "GFRP"], ["cfrp", "CFRP"], ["bfrp", "BFRP"], ["afrp", "AFRP"], ["steel", "Steel"]])
    : kind === "yes" ? select("Count its own weight", [["", "No"], ["true", "Yes"]]) : h("input", { type: kind === "date" ? "date" : "text", autocomplete: "off" });
  input.name = path;
  if (kind === "size") input.setAttribute("list", "bar-sizes");
  const set = (/** @type {string} */ value) => { input.value = kind === "material" ? value.toLowerCase() : value; if (input.selectedIndex < 0) input.value = ""; };
  const { read, ...rest } = kind ? { read: () => input.value, set } : quantityInput(input);
  const value = () => {
    const typed = read().trim();
    return kind === "number" && /^\d+([.,]\d+)?$/.test(typed) ? Number(typed.replace(",", ".")) : kind === "yes" ? Boolean(typed) || "" : typed;
  };
  return { input, value, set: rest.set };
}

/**
 * @param {import("./link.js").Schemas["Plan"]} plan
 * @param {(width: number, height: number) => void} adopt
 */
function planView(plan, adopt) {
  return [
    plan.warnings.map((warning) => h("p", { className: "warning" }, words(warning.message), warning.width_mm && [" ", button("Use that size", () => adopt(Number(warning.width_mm), Number(warning.height_mm)))])),
    table(null, [
      ["Cracks at", `${amount(plan.cracking_load_kN, "force")}, ${amount(plan.Mcr_kNm, "moment")}`],
      [`Reaches ${target(plan.target_width_mm)} at`, `${amount(plan.load_at_target_kN, "force")}, with the gauge at ${amount(plan.gauge_width_mm, "width")}`],
      ["Fails at", `${amount(plan.ultimate_load_kN, "force")}, by ${plan.failure_mode}`],
      ["Depth, β", `${amount(plan.depth_mm, "length")}, ${plan.beta.toFixed(3)}`], ["Takes about", `${Math.round(plan.duration_s / 60)} min`],
    ]),
    table(["Step", "Control", "Ends at", "Load", "Takes"], plan.steps.map((step) =>
      [step.name, step.control, words(step.until) || step.ask.join(", "), step.target_load_kN ? amount(step.target_load_kN, "force") : "", step.duration_s ? clock(step.duration_s) : ""])),
  ];
}

/** @param {{message: string, key?: string, in_a_form?: string}} refusal names a key of the file, where the page has a label */
export const aboutTheBeam = (refusal) => labelled(refusal, Object.values(GROUPS).flat().find(([path]) => path === refusal.key)?.[1]);

/**
 * @param {{method: () => string, onRig: boolean, judged: (sound: boolean, source: Source) => unknown, renames?: boolean}} use
 *   Unless it `renames` the beam, another name makes it another beam.
 */
export function specimenForm({ method, onRig, judged, renames = false }) {
  const controls = new Map(Object.values(GROUPS).flat().map(([path, , kind]) => [path, control(path, kind)]));
  const at = (/** @type {string} */ path) => /** @type {ReturnType<typeof control>} */ (controls.get(path));
  const [barPhoto, photographs] = [picturesInput("Close-up of the bar", 1), picturesInput("Photographs", 20)];
  const groups = Object.entries(GROUPS).map(([title, fields]) => {
    const inputs = h("div", { className: "fields" }, fields.map(([path, label]) => field(label, at(path).input)));
    return title === RARE ? h("details", {}, h("summary", {}, title), inputs) : h("div", { className: "stack" }, h("h2", {}, title), inputs);
  });
  const side = h("section", { className: "card", id: onRig ? "plan" : "beam-plan", "aria-live": "polite" });
  let [asked, filled] = [0, false];
  /** @type {Source} */
  let given = {};

  /** The photographs, notes and date of the beam that it was filled from go and come back with that beam's name. */
  function followName() {
    const [own, none] = [given.details ?? {}, { photographs: [], notes: "", tested: "" }];
    const [from, to] = at("id").value() === String(given.id) ? [none, own] : [own, none];
    for (const key of ["notes", "tested"]) if (at(`details.${key}`).value() === String(from[key] ?? "").trim()) at(`details.${key}`).set(to[key] ?? "");
    photographs.set([...new Set([...(to.photographs ?? []), ...photographs.read().filter((name) => !from.photographs?.includes(name))])]);
  }

  function read() {
    /** @type {Source} */
    const source = { section: {}, concrete: {}, bars: {}, loading: {} };
    const pictures = [["details.bar_photo", barPhoto.read()[0] ?? ""], ["details.photographs", photographs.read().length ? photographs.read() : ""]];
    for (const [path, value] of [...[...controls].map(([key, one]) => [key, one.value()]), ...pictures]) {
      const [first, second] = path.split(".");
      if (value !== "") (second ? source[first] ??= {} : source)[second ?? first] = value;
    }
    return source;
  }

  /**
   * @param {number} width
   * @param {number} height
   */
  function adopt(width, height) {
    const buildable = (/** @type {number} */ mm) => (system() === "SI" ? `${mm} mm` : `${Math.floor(mm / 6.35) / 4} in`);
    at("section.width").set(buildable(width));
    at("section.height").set(buildable(height));
    if (at("bars.cover").value() && !at("bars.layers").value()) at("bars.depth").set("");
    at("bars.spacing").set("");
    preview();
  }

  async function preview() {
    if (!filled) return;
    const [turn, source] = [++asked, read()];
    const reply = await request("plan", { specimen: source, method: method(), on_rig: onRig, units: systemAsSent() });
    if (turn !== asked) return;
    at("bars.diameter").input.placeholder = reply.bar ? words(either(`${reply.bar.diameter_mm.toFixed(1)} mm`, `${(reply.bar.diameter_mm / 25.4).toFixed(2)} in`)) : "";
    at("bars.area").input.placeholder = reply.bar ? words(either(`${reply.bar.area_mm2.toFixed(0)} mm²`, `${(reply.bar.area_mm2 / 25.4 ** 2).toFixed(3)} in²`)) : "";
    for (const [path, { input }] of controls) input.ariaInvalid = String(reply.key === path);
    fill(side, h("h2", {}, "Plan"), reply.drawing && h("img", { className: "drawing", src: `data:image/svg+xml,${encodeURIComponent(reply.drawing)}`, alt: "The beam to scale, from the side and in section" }),
      reply.plan ? planView(reply.plan, adopt) : h("p", { className: "bad" }, aboutTheBeam({ ...reply, message: reply.problem ?? reply.message ?? "" })), judged(Boolean(reply.plan), source));
  }

  /** @param {Source} source */
  function set(source) {
    for (const [path, one] of controls) one.set(String(path.split(".").reduce((parent, key) => parent?.[key], source) || ""));
    barPhoto.set([source.details?.bar_photo].filter(Boolean));
    photographs.set(source.details?.photographs ?? []);
    groups[3].open = GROUPS[RARE].some(([path]) => at(path).value());
    [filled, given] = [true, source];
    preview();
  }

  /** @param {Event} event */
  const typed = ({ target: input }) => {
    for (const path of (input instanceof HTMLInputElement && input.value.trim() && DEPENDENT[input.name]) || []) at(path).set("");
    if (input === at("id").input && !renames) followName();
    preview();
  };
  const hint = h("p", { className: "soft" }, message`Give each value with its unit, such as ${either("38 mm", "1.5 in")}. Fractions of an inch will do. An empty diameter or area follows from the size.`);
  const fields = h("div", { className: "stack", oninput: typed }, hint, groups.slice(0, 3), barPhoto.element, photographs.element, groups[3], h("datalist", { id: "bar-sizes" }, SIZES.map((value) => h("option", { value }))));
  return { fields, side: inUnits(side, preview), read, set, preview };
}

/**
 * A published example is somebody else's beam, so what it says of its materials is not taken over.
 * @param {import("./link.js").Schemas["LibraryEntry"] | undefined} entry
 */
export const takenFrom = (entry) => (entry?.own && entry.source ? entry.source : { ...entry?.source, details: {} });

/**
 * For another beam: without what belongs to this one alone.
 * @param {Source} source
 */
export const likeIt = (source) => ({ ...source, details: { ...source.details, photographs: [], notes: "", tested: "" } });

/**
 * The next of its series, under the first number that is free.
 * @param {Source} source
 * @param {string[]} taken
 */
export function copyOf(source, taken) {
  const [, stem, digits] = /^(.*?)(\d*)$/s.exec(String(source.id)) ?? [];
  let [count, id] = [Number(digits || 1), String(source.id)];
  while (id === String(source.id) || taken.includes(id)) id = `${stem}${digits ? "" : "-"}${String(++count).padStart(digits.length, "0")}`;
  return { ...likeIt(source), id };
}

/** @param {{name: string, own: boolean, source?: Source}[]} entries */
export const specimenChoices = (entries) => [true, false].flatMap((own) => entries.filter((entry) => entry.source && entry.own === own).map(({ name, source }) => [name, own ? String(source?.id) : `${name} (example)`]));
