// @ts-check
// Messages and typed quantities in the viewer's units. The service words its messages in both systems, and the page picks one.
// A plain string is never converted, so what users typed stays as it is.

import { amount, system } from "./units.js";

const [INCH, KIP, KSI, KIP_FOOT] = [25.4, 4.4482216152605, 6.894757293168, 1.3558179483314];
/** @type {Record<string, [string, number]>} For each SI unit: the US one, and its size. */
const US = {
  "kN/min": ["kip/min", KIP], "mm/min": ["in/min", INCH], "mm/s": ["in/s", INCH], "kN·m": ["kip·ft", KIP_FOOT], "kN*m": ["kip*ft", KIP_FOOT], kN: ["kip", KIP],
  "mm²": ["in²", INCH ** 2], mm2: ["in2", INCH ** 2], mm: ["in", INCH], MPa: ["ksi", KSI], GPa: ["ksi", KSI / 1e3],
};
/** @type {Record<string, [string, number]>} */
const SI = {
  in: ["mm", INCH], "\"": ["mm", INCH], ft: ["mm", 12 * INCH], in2: ["mm2", INCH ** 2], "in²": ["mm²", INCH ** 2], "in/s": ["mm/s", INCH], "in/min": ["mm/min", INCH],
  kip: ["kN", KIP], lbf: ["kN", KIP / 1e3], ksi: ["MPa", KSI], psi: ["MPa", KSI / 1e3], Msi: ["GPa", KSI],
};

/** It reads in the viewer's units of the moment, wherever it is used as text. As a child of `h`, it follows a switch of units. */
export class Message extends String {
  /** @param {() => string} word */
  constructor(word) {
    super(word());
    this.toString = this.valueOf = this.toJSON = word;
  }
}

/** @typedef {string | Message} Text */

/**
 * @param {string} si
 * @param {string} us
 */
export const either = (si, us) => new Message(() => (system() === "SI" ? si : us));

/**
 * @param {number} value in kN, mm or MPa
 * @param {string} kind
 */
export const measured = (value, kind) => new Message(() => amount(value, kind));

/**
 * A tag, for a template that holds messages.
 * @param {TemplateStringsArray} pieces
 * @param {unknown[]} values
 */
export const message = (pieces, ...values) => new Message(() => String.raw({ raw: pieces }, ...values));

/**
 * JSON from the service, with its messages. daq/server/wording.py is the other side.
 * @param {string} json
 */
export const parsed = (json) => JSON.parse(json, json.includes("\"us\":") ? (_, value) => (typeof value?.si === "string" && typeof value.us === "string" ? either(value.si, value.us) : value) : undefined);

/** @param {Text | null | undefined} text */
export const words = (text) => String(text ?? "");

/**
 * A refusal that names a setting, with the label that the page gives that setting.
 * @param {{message: Text, in_a_form?: Text}} refusal
 * @param {string | null | undefined} label
 */
export const labelled = (refusal, label) => (label && refusal.in_a_form ? message`${label}: ${refusal.in_a_form}` : refusal.message);

/**
 * A typed quantity in the viewer's units, or as it is if it is in them already.
 * @param {string} typed
 */
function inOwnUnits(typed) {
  const [, sign, whole, above, below, unit] = /^\s*(-?)(?:([\d.]+(?:,\d{1,2})?)(?![\d/]))?[\s-]*(?:(\d+)\/(\d+))?\s*(\S+)\s*$/.exec(typed) ?? [];
  const value = Number((whole ?? "0").replace(",", ".")) + (above ? Number(above) / Number(below) : 0);
  const [name, size] = (system() === "SI" ? SI[unit] : US[unit] && [US[unit][0], 1 / US[unit][1]]) ?? [];
  return name && size && (whole || above) && Number.isFinite(value) ? `${sign}${Number((value * size).toPrecision(4))} ${name}` : typed;
}

/** @param {string} typed one quantity, as a file has it */
export const stated = (typed) => new Message(() => inOwnUnits(typed));

/**
 * Shows a quantity in the viewer's units. Until someone types there, it gives back what it was given, unrounded.
 * @param {HTMLInputElement} input
 */
export function quantityInput(input) {
  let exact = input.value;
  const show = () => { input.value = inOwnUnits(exact); };
  input.addEventListener("input", () => { exact = input.value; });
  input.addEventListener("units", show);
  input.dataset.units = "";
  show();
  return { read: () => exact, set: (/** @type {string} */ value) => { exact = value; show(); } };
}

/**
 * Has an element drawn again at each switch of units, for as long as it is on the page.
 * @template {HTMLElement} E
 * @param {E} element
 * @param {(element: E) => unknown} draw
 */
export function inUnits(element, draw) {
  element.dataset.units = "";
  element.addEventListener("units", () => draw(element));
  draw(element);
  return element;
}

/**
 * An element that follows a switch of units.
 * @param {Text | null | undefined} text
 */
export const said = (text) => inUnits(document.createElement("span"), (span) => { span.textContent = words(text); });

export function switchUnits() {
  for (const element of document.querySelectorAll("[data-units]")) element.dispatchEvent(new Event("units"));
}

/** For the address of a download. */
export const unitsQuery = () => `units=${system().toLowerCase()}`;

/** @returns {"si" | "us"} the viewer's units, as a request names them */
export const systemAsSent = () => (system() === "SI" ? "si" : "us");
