// @ts-check
// The first rows of a log, with a role and a unit to choose over each column.

import { h, select } from "./dom.js";

/** @typedef {import("./link.js").Schemas["LogColumn"]} Column */
/** @typedef {Required<import("./link.js").Schemas["LogPreview"]>} Preview */
/** @typedef {{map: Record<string, string>, unit: Record<string, string>, guess: boolean}} Choice */

/** @type {Record<string, [string, string]>} */
const ROLES = {
  time: ["Time", "time"], load: ["Load", "force"], stroke: ["Stroke", "length"], deflection: ["Deflection", "length"],
  crack1: ["Crack, LVDT 1", "length"], crack2: ["Crack, LVDT 2", "length"], crack3: ["Crack, LVDT 3", "length"],
  bar_strain1: ["Bar strain 1", "strain"], bar_strain2: ["Bar strain 2", "strain"], concrete_strain1: ["Concrete strain", "strain"],
  moment: ["Moment", "moment"], bar_stress: ["Bar stress", "stress"],
};
const ROLE_LIKE = /^[a-z_]+\d?$/; // a unit for such a name could be taken for a role's

/**
 * What the columns say, in full, so that nothing is guessed any more. It goes by names, since it may be meant for a file still to come.
 * @param {Column[]} columns
 * @param {string[]} given the file's own units
 * @returns {Choice}
 */
export function choiceOf(columns, given) {
  /** @type {Choice} */
  const choice = { map: {}, unit: {}, guess: false };
  columns.forEach(({ name, role, unit, dates }, n) => {
    if (!role) return;
    const column = /[+#]/.test(name) || name.length > 200 || ROLE_LIKE.test(name) && name !== role ? `#${n + 1}` : name;
    choice.map[role] = [choice.map[role], column].filter(Boolean).join("+");
    if (unit && unit !== given[n] && !dates) choice.unit[column] = unit;
  });
  return choice;
}

/**
 * A role that another column has is swapped with it. The load is taken over, unless it is to be added.
 * @param {Column[]} columns
 * @param {Column} column
 * @param {string} role
 */
function withRole(columns, column, role) {
  const left = ROLES[column.role]?.[1] === ROLES[role]?.[1] && role !== "load" ? column.role : "";
  return columns.map((each) => {
    if (each === column) return { ...each, role: role.replace("+", "") };
    return role && each.role === role ? { ...each, role: left } : each;
  });
}

/**
 * @param {Preview} preview
 * @param {(choice: Choice) => void} onchange
 */
export function columnTable({ columns: read, units, rows, unit_choices: choices }, onchange) {
  const columns = read.map((column) => ({ ...column }));
  /** @param {Column[]} changed A second choice may be made before the first has been answered. */
  const send = (changed) => onchange(choiceOf(changed.map((column, n) => Object.assign(columns[n], column)), units));
  /** @param {Column} column */
  const role = (column) => {
    const known = Object.entries(ROLES).map(([value, [label]]) => [value, label]);
    const own = column.role && !ROLES[column.role] ? [[column.role, column.role]] : [];
    const added = columns.some((other) => other !== column && other.role === "load") ? [["+load", "Load, added to the other"]] : [];
    /** @param {string} value */
    const choose = (value) => send(withRole(columns, column, value));
    return select(`Role of ${column.name}`, [["", "(no role)"], ...known, ...own, ...added], choose, column.role);
  };
  /** @param {Column} column */
  const unit = (column) => {
    if (column.dates) return "s, from its dates";
    if (!column.role) return column.unit;
    const kind = ROLES[column.role]?.[1] ?? (column.role.startsWith("crack") ? "length" : "strain");
    const offered = new Set([column.unit, ...choices[kind].filter((name) => kind !== "moment" || /^k?(N|lbf|kip)\*/.test(name)), ...(kind === "time" ? ["d"] : [])]);
    /** @param {string} value */
    const choose = (value) => send(columns.map((each) => (each === column ? { ...each, unit: value } : each)));
    return select(`Unit of ${column.name}`, [...offered].map((name) => [name, name || "(no unit)"]), choose, column.unit);
  };
  return h("div", { className: "scroll" }, h("table", { className: "log-columns" },
    h("tr", {}, h("th", {}, "Role"), columns.map((column) => h("td", {}, role(column)))),
    h("tr", {}, h("th", {}, "Unit"), columns.map((column) => h("td", {}, unit(column)))),
    h("tr", {}, h("th", {}), columns.map(({ name }, n) => h("th", {}, units[n] ? `${name} [${units[n]}]` : name))),
    rows.slice(0, 5).map((cells, n) => h("tr", {}, h("td", { className: "soft" }, n + 1), cells.map((cell) => h("td", {}, cell === null ? "–" : String(Number(cell.toPrecision(8)))))))));
}
