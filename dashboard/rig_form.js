// @ts-check
// A form made from the service's description of some settings. It gives back text, which the service checks.

import { button, fill, h, row, select } from "./dom.js";
import { inUnits, labelled, quantityInput, said, words } from "./words.js";

/**
 * @typedef {import("./rig_types.js").Input} Input
 * @typedef {import("./rig_types.js").Typed} Typed
 * @typedef {{element: HTMLElement, read: () => any}} Part
 */

const WIDE = ["tables", "table", "names", "pairs"];

/**
 * Rows that can be added and removed.
 * @param {Input} input
 * @param {any[][]} rows
 * @param {(values: any[]) => Part} make
 * @returns {Part}
 */
function rowsOf(input, rows, make) {
  /** @type {Set<Part>} */
  const parts = new Set();
  const list = h("div", { className: "stack" });
  /** @param {any[]} values */
  const add = (values) => {
    const part = make(values);
    const line = h("div", { className: "entry" }, part.element, button("Remove", () => { parts.delete(part); line.remove(); }, { className: "quiet" }));
    parts.add(part);
    list.append(line);
    return line;
  };
  rows.forEach(add);
  const element = h("fieldset", { className: "wide" }, h("legend", {}, input.label), list,
    row(button("Add", () => add([]).querySelector("input").focus(), { "aria-label": `Add to ${input.label}` }), h("small", {}, input.hint)));
  return { element, read: () => [...parts].map((part) => part.read()) };
}

/**
 * @param {string[]} values
 * @param {string[]} labels
 * @returns {Part}
 */
function pair(values, labels) {
  const inputs = labels.map((label, n) => h("input", { value: values[n] ?? "", "aria-label": label, placeholder: label.split(": ").pop(), autocomplete: "off" }));
  const typed = inputs.map(quantityInput);
  return { element: h("div", { className: "pair" }, inputs), read: () => typed.map((one) => one.read()) };
}

/**
 * @param {Input} input
 * @param {any} typed
 * @returns {Part}
 */
function partOf(input, typed) {
  const { kind, label } = input;
  if (kind === "names" || kind === "pairs") return rowsOf(input, typed ?? [], (values) => pair(values, (kind === "names" ? ["name", "value"] : ["signal", "value"]).map((word) => `${label}: ${word}`)));
  if (kind === "table") {
    const inner = fieldsOf(input.inner, typed ?? {});
    return { element: h("fieldset", { className: "wide" }, h("legend", {}, label), inner.element), read: inner.read };
  }
  if (kind === "tables") {
    return rowsOf(input, typed ?? [], ([name, table]) => {
      const named = h("input", { value: name ?? "", required: true, autocomplete: "off" });
      const inner = fieldsOf(input.inner, table ?? {}, [h("label", {}, "Input's name", named)]);
      return { element: inner.element, read: () => [named.value, inner.read()] };
    });
  }
  const hint = h("small", {}, said(input.hint));
  if (kind === "ends") {
    const ends = pair(typed ?? [], [`${label}: from`, `${label}: to`]);
    ends.element.querySelector("input")?.setAttribute("name", input.key);
    return { element: h("label", {}, label, ends.element, hint), read: ends.read };
  }
  const choices = kind === "yes or no" ? ["yes", "no"] : input.choices.map(String);
  const control = choices.length
    ? select(label, [["", input.default ? `${input.default} (default)` : ""], ...choices], null, typed)
    : h("input", { value: typed ?? "", type: kind === "date" ? "date" : "text", placeholder: input.default, autocomplete: "off", "aria-label": label });
  Object.assign(control, { name: input.key, required: input.required });
  if (input.key === "address") control.setAttribute("list", "serial-ports");
  const measured = kind === "text" && !["name", "serial"].includes(input.key);
  const element = h("label", {}, label + (input.required ? " *" : ""), control, hint);
  return { element: inUnits(element, () => { control.placeholder = words(input.default); }), read: measured ? quantityInput(control).read : () => control.value };
}

/**
 * @param {Input[]} inputs
 * @param {Typed} typed
 * @param {HTMLElement[]} first
 * @returns {Part}
 */
export function fieldsOf(inputs, typed, first = []) {
  const parts = inputs.map((input) => ({ input, ...partOf(input, typed[input.key]) }));
  /** @param {boolean} rare */
  const those = (rare) => parts.filter(({ input }) => input.rare === rare).sort((a, b) => Number(WIDE.includes(a.input.kind)) - Number(WIDE.includes(b.input.kind))).map(({ element }) => element);
  const used = inputs.some(({ key, rare }) => rare && typed[key]?.length && key !== "due" && key !== "offset");
  const element = h("div", { className: "stack" }, h("div", { className: "fields settings" }, first, those(false)),
    those(true).length > 0 && h("details", { open: used }, h("summary", { className: "soft" }, "More settings"), h("div", { className: "fields settings" }, those(true))));
  return { element, read: () => Object.fromEntries(parts.map(({ input, read }) => [input.key, read()])) };
}

/**
 * Shows a refusal in `place`. One that has a setting's key names the input instead, and goes to it.
 * @param {HTMLElement} form
 * @param {HTMLElement} place
 * @param {{message: string, key?: string, in_a_form?: string}} refusal
 */
export function blame(form, place, refusal) {
  const [, name] = /^(?:(?:device|channel)\.[^.]+\.|limits\.)?(\w+)$/.exec(refusal.key ?? "") ?? [];
  const input = name ? form.querySelector(`[name="${name}"]`) : null;
  fill(place, h("p", { className: "bad" }, labelled(refusal, input?.getAttribute("aria-label"))));
  input?.closest("details")?.setAttribute("open", "");
  if (input instanceof HTMLElement) input.focus();
  place.scrollIntoView({ block: "nearest" });
}
