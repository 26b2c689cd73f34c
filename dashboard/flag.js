// The forecast of the crossing, and then the flag, with its sound.

import { lvdt } from "./desk.js";
import { $, h, kb, redraw } from "./dom.js";
import { amount, clock, system, target } from "./units.js";
import { words } from "./words.js";

const TOLD_OF_LVDT_1 = ["from_other_gauge", "from_camera", "crack_outside_gauge", "gauge_reversed", "no_gauge_data", "gauge_saturated", "gauge_stuck", "gauge_slipped", "gauge_unmoved"];

let audio = null;
let seen = { run: null, raised: false, provisional: null };

// A browser allows sound only after the first touch or key.
for (const gesture of ["pointerdown", "keydown"]) addEventListener(gesture, () => { audio ??= new AudioContext(); });

function chime() {
  if (audio?.state !== "running") return;
  [660, 880, 1320].forEach((frequency, n) => {
    const start = audio.currentTime + 0.22 * n;
    const tone = new OscillatorNode(audio, { frequency });
    const level = new GainNode(audio, { gain: 0.4 });
    level.gain.setTargetAtTime(0, start + 0.1, 0.12);
    tone.connect(level).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.8);
  });
}

function outlook(state, limit) {
  const { forecast } = state;
  if (state.following?.age_s === null) return "No rows yet.";
  if (!state.section || !(state.gauges.length || state.camera)) return "k_b needs a specimen and a crack gauge.";
  const blind = state.ailments.find(({ gauge }) => gauge === state.leading_gauge);
  if (blind) return `No k_b so far: ${lvdt(blind.gauge)} ${words(blind.words)}.`;
  if (state.result?.no_kb_because && !state.result.never_reached) return words(`No k_b: ${state.result.no_kb_because}.`);
  if (state.done || state.closed) return `The crack did not reach ${limit}.`;
  if (!forecast) return `Waiting for the crack to reach ${limit}${state.plan ? `, expected near ${amount(state.plan.load_at_target_kN, "force")}` : ""}.`;
  const near = `near ${amount(forecast.load_kN, "force")}`;
  if (forecast.seconds === null) return `${limit} is expected ${near}, beyond this step.`;
  const wait = forecast.seconds < 100 ? `${Math.max(5, 5 * Math.round(forecast.seconds / 5))} s` : `${clock(10 * Math.round(forecast.seconds / 10))} min`;
  return h("strong", {}, `${limit}, in about ${wait}, ${near}`);
}

export function drawFlag(state) {
  const found = state.kb;
  const provisional = Boolean(found?.flags.includes("not_adjusted"));
  const limit = target(state.section?.target_width_mm ?? 0.71);
  if (seen.run !== state.run) seen = { run: state.run, raised: Boolean(found), provisional: null };
  if (found && !seen.raised) chime();
  $("flag").classList.toggle("fresh", Boolean(found) && (!seen.raised || $("flag").classList.contains("fresh")));
  $("flag").classList.toggle("raised", Boolean(found));
  $("flag").classList.toggle("provisional", provisional || !state.kb_sound || Boolean(state.excluded_by_method));
  seen.raised = Boolean(found);
  const standsIn = Boolean(found?.flags.includes("from_other_gauge"));
  const before = state.kb_uncorrected;
  const reading = state.readings[found?.gauge ?? state.gauges[0]];
  const change = reading && before && (found ? `The microscope changed it from ${before.toFixed(2)}.` : "The microscope reading has removed the earlier crossing.");
  redraw($("flag"), [found, state.following?.age_s === null, state.kb_sound, state.ailments, state.result?.no_kb_because, state.flags, change, state.forecast, state.done, state.closed, state.run, system()], () => [
    found ? h("strong", {}, `⚑ ${limit} reached · `, kb(), ` ${found.value.toFixed(2)}`) : outlook(state, limit),
    h("div", {},
      found && h("p", {}, h("b", {}, !state.kb_sound ? "Not to be trusted. " : found.flags.includes("from_camera") ? "Measured by the camera. " : provisional ? "Provisional. " : "Corrected by the microscope. "),
        `At ${amount(found.load_kN, "force")} and ${amount(found.moment_kNm, "moment")}. `, change),
      !found && change && h("p", {}, change),
      standsIn && h("p", {}, `It is by ${lvdt(found.gauge)}, not from LVDT 1.`, state.excluded_by_method && ` The method excludes this beam: ${state.excluded_by_method}.`),
      state.flags.filter(({ flag }) => !(standsIn && TOLD_OF_LVDT_1.includes(flag))).map(({ meaning }) => h("p", {}, words(meaning)))),
  ]);
}
