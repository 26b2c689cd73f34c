// @ts-check
// What the service tells the Rig page, and how its values are shown.

import { unit } from "./units.js";

/**
 * @typedef {object} Input
 * @property {string} key
 * @property {string} kind
 * @property {string} label
 * @property {string} default
 * @property {string} hint
 * @property {boolean} required
 * @property {(string | number)[]} choices
 * @property {Input[]} inner
 * @property {boolean} rare
 *
 * @typedef {Record<string, any>} Typed
 * @typedef {{name: string, driver: string, address: string, typed: Typed, version: string, offers: Record<string, string>, actuator: boolean}} Device
 * @typedef {{date: string, by: string, verdict: string, passed: boolean, record: string}} Certificate
 *
 * @typedef {object} Channel
 * @property {string} name
 * @property {string} device
 * @property {string} input
 * @property {Typed} typed
 * @property {string} version of what its form changes
 * @property {{version: string, tables: object}} began what a calibration starts from
 * @property {string | null} flaw
 * @property {string} kind
 * @property {string} unit
 * @property {string} raw_unit
 * @property {boolean} calibrated
 * @property {boolean} adjustable
 * @property {boolean} own_shunt
 * @property {string} calibration
 * @property {string} fingerprint
 * @property {Certificate | null} certificate
 * @property {boolean} changed_since
 * @property {string | null} due
 * @property {boolean} overdue
 *
 * @typedef {object} Camera
 * @property {string} source
 * @property {boolean} simulated
 * @property {boolean} installed
 * @property {string} interval
 * @property {string} delay
 * @property {string} version of the source, the interval and the delay
 * @property {string | null} scale in words
 * @property {boolean} calibrated
 * @property {number | null} edge
 * @property {number | null} midspan
 * @property {string[]} missing
 *
 * @typedef {object} Rig
 * @property {string | null} chosen
 * @property {boolean} follows
 * @property {string | null} file
 * @property {string[]} rigs
 * @property {string[]} needs
 * @property {boolean} ready
 * @property {number} version
 * @property {string} name
 * @property {boolean} simulated
 * @property {boolean} has_ram
 * @property {number} contact_kN
 * @property {Device[]} devices
 * @property {Channel[]} channels
 * @property {Camera | null} camera
 * @property {Typed} general
 * @property {Typed} limits
 * @property {string} settings_version
 * @property {Record<string, Input[]>} forms
 * @property {Record<string, {about: string, form: Input[], installed: boolean}>} drivers
 * @property {Record<string, string>} roles
 *
 * @typedef {{raw: number | null, value: number | null, noise: number | null, place: number | null, rate: number | null}} Meter
 *
 * @typedef {object} Meters
 * @property {boolean} connected
 * @property {string | null} problem
 * @property {string | null} [mishap]
 * @property {number} [version]
 * @property {Record<string, Meter>} [channels]
 * @property {Record<string, {ok: boolean, detail: string}>} [devices]
 * @property {{state: string, moving: boolean, reads: boolean, reason: string} | null} [ram]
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
