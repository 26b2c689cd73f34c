// @ts-check
// What the service tells the Rig page, and how its values are shown.

import { unit } from "./units.js";

/**
 * @typedef {import("./link.js").Schemas["Input"]} Input
 *
 * @typedef {Record<string, any>} Typed
 * @typedef {import("./link.js").Schemas["RigDevice"]} Device
 * @typedef {import("./link.js").Schemas["RigChannel"] & {typed: Typed}} Channel
 * @typedef {import("./link.js").Schemas["CameraSettings"]} Camera
 * @typedef {import("./link.js").Schemas["RigPage"]} Rig
 * @typedef {import("./link.js").Schemas["Meter"]} Meter
 * @typedef {import("./link.js").Schemas["Meters"]} Meters
 *
 * @typedef {object} Editor A form or a wizard. One is open at a time.
 * @property {HTMLElement} element
 * @property {boolean} changing nothing may move while it is open
 * @property {boolean} [finished] another may take its place
 * @property {(meters: Meters) => void} [show]
 */

/**
 * One digit finer than in a test.
 * @param {number | null | undefined} value
 * @param {string} kind a channel's unit
 */
export function fine(value, kind) {
  if (value === null || value === undefined) return "–";
  const { name, size, digits } = unit(kind);
  return `${(value / size).toFixed(digits + 1).replace(/^-(?=[0.]*$)/, "")} ${name}`.trim();
}

/**
 * A bare number is in the unit that is shown beside its input.
 * @param {string} typed
 * @param {string} kind
 */
export const withUnit = (typed, kind) => (/[a-zµ"]\s*\.?$/i.test(typed.trim()) ? typed : `${typed} ${unit(kind).name}`);
