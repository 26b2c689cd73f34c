// @ts-check
// What the person at the pump is to do, in type that can be read from three metres.

import { $, h, redraw, text } from "./dom.js";
import { canSound, play } from "./sounds.js";
import { amount, clock, system } from "./units.js";
import { words } from "./words.js";

/** @typedef {import("./link.js").Schemas["Instruction"]} Prompt */
/** @typedef {import("./link.js").Schemas["FollowedLog"]} Following */
/** @typedef {import("./link.js").Schemas["TestState"]} State */

const ALARM_EVERY_MS = 1100;
const ALARM_STAYS_MS = 5000; // however fast a simulation runs
/** @type {Prompt} */
const BLIND = { headline: "STOP LOADING", detail: "kbdaq has no readings, so it can give no prompt and no alarm.", tone: "alarm", pace: "", near: false };
/** The frame has its own controller and screen, which know better. */
const BLIND_TO_A_LOG = { ...BLIND, headline: "GO BY THE FRAME'S OWN DISPLAY" };

const load = h("output", { "aria-live": "off" });
/** @type {{prompt: Prompt, until: number} | null} */
let alarm = null;
let sounded = { tone: "calm", near: false, at: 0 };

/**
 * @param {Prompt["tone"]} tone
 * @param {boolean} near the target, which is news even while another warning stands
 */
function sound(tone, near) {
  const again = (tone === "alarm" && performance.now() > sounded.at + ALARM_EVERY_MS) || (near && !sounded.near);
  if (tone === sounded.tone && !again) return;
  sounded = { tone, near, at: performance.now() };
  if (tone !== "calm" && tone !== "go") play(tone);
}

/** @param {Following} following */
function rows({ age_s: age, waiting, log }) {
  if (age === null) return waiting || `Reading ${log}.`;
  return `The newest row is ${age < 100 ? `${age} s` : clock(age)} old.`;
}

/**
 * @param {State} state
 * @param {boolean} silent the service cannot be heard
 */
export function drawPrompt(state, silent) {
  const panel = $("prompt");
  if (!panel) return;
  const live = state.mode === "live" && !state.over;
  panel.hidden = state.loading !== "manual" || !(live || (state.mode === "replay" && state.method));
  if (panel.hidden) return;
  const blind = live && (silent || state.stale);
  if (!live || blind) alarm = null;
  else if (state.prompt.tone === "alarm") alarm = { prompt: state.prompt, until: alarm?.until ?? performance.now() + ALARM_STAYS_MS };
  else if (alarm && performance.now() > alarm.until) alarm = null;
  const { headline, detail, tone, pace, near } = blind ? (state.following ? BLIND_TO_A_LOG : BLIND) : alarm?.prompt ?? state.prompt;
  if (live) sound(tone, near);
  panel.dataset.tone = tone;
  const source = [state.following && !silent && rows(state.following), live && !canSound() && "The sound is off until you click this page."];
  text(load, blind || state.load_kN === null ? "" : `${state.following?.late ? "Last" : "Now"} ${amount(state.load_kN, "force")}`);
  redraw(panel, [headline, detail, pace, source, system()], () => [
    load,
    h("strong", {}, words(headline)),
    h("b", {}, pace),
    h("p", {}, words(detail)),
    h("div", { className: state.following?.late ? "bad" : "" }, source.filter(Boolean).join(" ")),
  ]);
}
