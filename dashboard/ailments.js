// @ts-check
// A gauge that has gone wrong: what it is, and the cure, during the test and after it.

import { ask, lvdt } from "./desk.js";
import { $, button, h, redraw, row } from "./dom.js";
import { command } from "./link.js";
import { play } from "./sounds.js";
import { unit } from "./units.js";
import { message, said } from "./words.js";

/** @typedef {import("./link.js").Schemas["Ailment"]} Ailment */
/** @typedef {import("./link.js").Schemas["ChannelHealth"]} Health */
/** @typedef {import("./link.js").Schemas["TestState"]} State */

let known = 0;

/** @param {Health} health */
export function quality({ noise, resolution, rate_Hz: rate, inverted, unit: kind }) {
  if (noise === null || rate === null) return "";
  const { name, size } = unit(kind);
  /** @param {number} value */
  const small = (value) => `${Number((value / size).toPrecision(1))} ${name}`;
  const coarse = resolution !== null && resolution > noise / 2 && `steps of ${small(resolution)}`;
  return [`noise ${small(noise)}`, coarse, `${Number(rate.toPrecision(2))} Hz`, inverted && "reversed"].filter(Boolean).join(" · ");
}

/**
 * @param {Ailment} ailment
 * @param {State} state
 */
function cures({ gauge, cure, other, passed_over: passedOver }, state) {
  const question = h("div");
  const name = lvdt(gauge);
  const moving = state.state === "running" || state.state === "unloading";
  const seat = state.lifted.includes(gauge)
    ? button(`${name} is back in place`, () => ask(question, { command: "reseat", channel: gauge }))
    : button(moving ? "Hold the test" : `Lift ${name} to re-seat it`, () => command(moving ? "hold" : "lift", { channel: gauge }));
  return [
    row(cure === "invert" ? button(`Reverse ${name}`, () => ask(question, { command: "invert", channel: gauge })) : state.method && seat,
      other && !passedOver && button(`Go by ${lvdt(other)}`, () => command("use", { channel: other }))),
    question,
  ];
}

/**
 * @param {State} state
 * @param {boolean} operating
 */
export function drawAilments(state, operating) {
  const live = state.mode === "live" && !state.over;
  const shown = state.done || (!live && state.mode === "live") ? [] : state.ailments;
  if (live && shown.length > known) play("warn");
  known = shown.length;
  redraw($("ailments"), [shown, operating && live, state.state, state.lifted], () => shown.map((ailment) => [
    h("h2", { className: "bad" }, message`${lvdt(ailment.gauge)} ${ailment.words}`),
    h("p", {}, ailment.passed_over && ailment.other ? `The test goes by ${lvdt(ailment.other)}.` : said(ailment.advice)),
    ailment.gauge === "crack1" && ailment.cure === "lift" && h("p", { className: "soft" }, "Unless it is cured before the target, the method excludes this beam. The engineer may accept it afterwards."),
    operating && live && cures(ailment, state),
  ]));
}

/**
 * The same cures, as amendments of a closed test.
 * @param {{health: Record<string, Health>, kb: {gauge: string} | null, kb_by_gauge: object, excluded: string | null, excluded_by_method: string | null}} result
 * @param {(change: object) => void} send
 */
export function afterwards({ health, kb, kb_by_gauge: gauges, excluded, excluded_by_method: byMethod }, send) {
  const turned = Object.keys(gauges).filter((name) => health[name]?.inverted || health[name]?.faults.some(({ flag }) => flag === "gauge_reversed"));
  return [
    ...turned.map((name) => button(health[name].inverted ? `Set ${lvdt(name)} back as wired` : `Reverse ${lvdt(name)}`, () => send({ invert: name }))),
    kb && excluded && excluded === byMethod && button(`Accept the beam, by ${lvdt(kb.gauge)}`, () => send({ use: kb.gauge })),
  ];
}
