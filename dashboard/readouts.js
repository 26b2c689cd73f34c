// What can be read from across the room: the state, the large numbers, the steps, the channels and the events.

import { quality } from "./ailments.js";
import { lvdt } from "./desk.js";
import { $, h, redraw, text } from "./dom.js";
import { amount, clock, number, system, unit } from "./units.js";
import { words } from "./words.js";

const STATES = {
  setup: "Setting up", jogging: "Jogging", waiting: "Your turn", held: "Held", unloading: "Unloading",
  stopped: "Stopped", tripped: "Tripped", completed: "Completed", log: "Imported log", following: "Following", unknown: "Not known",
};
const STEPS_SHOWN = 5;

function readout(id, value, kind) {
  text($(id), number(value, kind));
  if ($(id).dataset.unit !== unit(kind).name) $(id).dataset.unit = unit(kind).name;
}

function timeLeft(state, planned, run) {
  if (state.loading === "manual" && planned.control !== "hold") return null;
  if (planned.control === "load" && run.target_kN !== null) return Math.abs(run.target_kN - state.load_kN) / planned.rate_kN_per_min * 60;
  const elapsed = state.time_s - run.start_s - (planned.ask.length ? 0 : run.paused_s);
  return planned.duration_s && (state.state === "running" || state.state === "waiting") ? planned.duration_s - elapsed : null;
}

function timeline(state) {
  const planned = state.plan?.steps ?? state.steps.map(({ name }) => ({ name, ask: [] }));
  const first = Math.max(0, Math.min(state.steps.length - 2, planned.length - STEPS_SHOWN));
  const items = planned.slice(first, first + STEPS_SHOWN).map((step, n) => {
    const run = state.steps[first + n];
    const current = run?.end_s === null;
    const load = run?.target_kN ?? (step.control === "load" ? step.target_load_kN : null);
    const left = current ? timeLeft(state, step, run) : null;
    const goal = load ? `to ${amount(load, "force")}` : step.until && words(`to ${step.until}`);
    const time = left > 0 ? `${step.control === "load" ? "" : "about "}${clock(left)} left` : !run && step.duration_s && clock(step.duration_s);
    const done = current ? (left === null ? 0 : Math.min(1, Math.max(0, 1 - left / step.duration_s))) : Number(Boolean(run));
    return { name: `${run && !current ? "✓ " : ""}${step.name}`, detail: [goal, time].filter(Boolean).join(" · "), current, done: Math.round(100 * done) };
  });
  redraw($("timeline"), items, () => items.map((item) =>
    h("li", { style: `--done: ${item.done}%`, "aria-current": item.current ? "step" : "false" }, h("b", {}, item.name), " ", item.detail)));
}

function channels(state) {
  const rows = state.channels.map((channel, n) => {
    const lost = !channel.off && state.values[n] === null;
    const ailment = state.ailments.find(({ gauge }) => gauge === channel.name)
      ?? (state.lifted.includes(channel.name) ? { words: "lifted off" } : state.backwards.includes(channel.name) && { words: "reads backwards" });
    const value = lost ? "✕ no reading" : ailment ? words(`✕ ${ailment.words}`) : channel.off ? "not mounted" : amount(state.values[n], channel.unit);
    return [channel.name, value, lost || Boolean(ailment), quality(state.health[channel.name])];
  });
  for (const device of state.devices) rows.push([device.name, device.ok ? `✓ connected${device.rejected ? `; ${device.rejected} lines not understood` : ""}` : `✕ ${device.detail}`, !device.ok]);
  for (const name of state.failed_shunts) rows.push([`${name}, shunt check`, "✕ failed", true]);
  for (const output of state.outputs) rows.push([output.name, `${output.state}, backlog ${Math.round(output.backlog_bytes / 1000)} kB`, !output.ok]);
  const faults = rows.filter(([, , bad]) => bad).length;
  text($("health"), faults ? `✕ ${faults} not working` : "✓ all working");
  $("health").className = faults ? "bad" : "good";
  if ($("channels-card").dataset.state !== String(state.started)) {
    $("channels-card").dataset.state = state.started;
    $("channels-card").open = state.mode === "live" && !state.started;
  }
  redraw($("channels"), $("channels-card").open && rows, () => rows.map(([name, value, bad, measured]) =>
    h("tr", {}, h("td", {}, name), h("td", { className: bad ? "bad" : "" }, value, measured && h("small", { className: "soft quality" }, measured)))));
}

export function drawReadouts(state) {
  const broken = state.over && !state.closed;
  const running = state.step ? state.step[0].toUpperCase() + state.step.slice(1) : "Seating";
  text($("title"), [state.specimen ?? state.origin.log, state.method, clock(state.time_s)].filter(Boolean).join(" · "));
  text($("state"), broken ? "Broke off" : STATES[state.state] ?? running);
  text($("reason"), state.error ?? (words(state.reason) || (state.state === "running" ? `running${state.cycles ? `, cycle ${state.cycles}` : ""}` : "")));
  $("status").dataset.state = broken ? "tripped" : state.state;
  $("stroke").parentElement.hidden = !state.channels.some(({ name }) => name === "stroke");
  readout("load", state.load_kN, "force");
  readout("moment", state.moment_kNm, "moment");
  readout("stroke", state.stroke_mm, "length");
  const unsound = state.ailments.some(({ gauge }) => gauge === state.width_by);
  text($("width-label"), `Width, ${state.width_by && state.width_by !== state.gauges[0] ? `face, by ${lvdt(state.width_by)}` : unsound ? "gauge is faulty" : "tension face"}`);
  $("width").classList.toggle("soft", unsound);
  readout("width", state.width_mm, "width");
  readout("kb-now", state.kb_now, "ratio");
  $("progress").value = (state.width_mm ?? 0) / (state.section?.target_width_mm ?? 1);
  timeline(state);
  channels(state);
  $("provisional").hidden = !state.provisional;
  redraw($("events"), [state.events, system()], () => state.events.toReversed().map((event) =>
    h("li", {}, h("span", { className: "soft" }, clock(event.time_s)), h("span", {}, event.text))));
}
