// The controls of a replay, and the questions of a training replay.

import { overlays, refreshCharts } from "./charts.js";
import { $, button, h, redraw, row, select, text } from "./dom.js";
import { attempt } from "./link.js";
import { clock } from "./units.js";
import { inUnits, message, said } from "./words.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 25, 50, 100];
let parts = null;

async function comparison(place, file) {
  const tests = (await attempt("list?count=200"))?.tests ?? [];
  const choice = select("Compare with", [["", "Compare with…"], ["-", "None"], ...tests.filter((test) => test.file !== file).map((test) => test.file)], async (name) => {
    if (name === "-") overlays.clear();
    else if (name) overlays.set(tests.find((test) => test.file === name).specimen ?? name, (await attempt(`tests/${encodeURIComponent(name)}/curves`)) ?? {});
    choice.value = "";
    refreshCharts();
  });
  place.replaceWith(choice);
}

/** A drag asks for many positions. One request at a time leaves the browser's connections free. */
function seeker(control) {
  let [wanted, busy] = [null, false];
  return async (time) => {
    wanted = time;
    if (busy) return;
    busy = true;
    try {
      while (wanted !== null) {
        const next = wanted;
        wanted = null;
        await control("seek", next);
      }
    } finally {
      busy = false;
    }
  };
}

function build(state, control) {
  const seek = seeker(control);
  const { first_s: min, last_s: max, speed } = state.replay;
  const scrubber = h("input", { type: "range", min, max, step: "any", "aria-label": "Position", oninput: () => seek(scrubber.value) });
  scrubber.onpointerdown = () => { parts.dragging = true; };
  scrubber.onpointerup = () => { parts.dragging = false; };
  const jump = select("Jump to an event", [["", "Jump to…"], ...state.marks.map((mark) => [mark.time_s + 0.5, `${clock(mark.time_s)} ${mark.text}`])],
    (time) => { if (time) seek(time); jump.value = ""; });
  inUnits(jump, () => state.marks.forEach((mark, n) => { jump.options[n + 1].text = `${clock(mark.time_s)} ${mark.text}`; }));
  const compare = h("span");
  parts = { play: button("", () => control(parts.playing ? "pause" : "play"), { className: "primary" }), scrubber, time: h("span") };
  $("player").replaceChildren(parts.play, scrubber, parts.time,
    select("Speed", [...new Set([...SPEEDS, speed])].map((n) => [n, `${n}×`]), (value) => control("speed", value), speed), jump, compare);
  $("player").hidden = false;
  if (state.standing) comparison(compare, state.file);
}

function training({ question, answered, right, total }, control) {
  if (!question) return h("p", {}, answered === total ? `Training complete: ${right} of ${total} right.` : `Training: ${answered} of ${total} questions answered.`);
  const mark = (n) => (n === question.answer ? "✓ " : n === question.given ? "✕ " : "");
  return [
    h("h2", {}, said(question.text)),
    question.choices.map((choice, n) => button(message`${mark(n)}${choice}`, () => control("answer", n), { className: "choice", disabled: question.given !== null && n !== question.answer })),
    question.explanation && [
      h("p", {}, h("b", {}, question.given === question.answer ? "Right. " : "Not quite. "), said(question.explanation)),
      row(button("Continue", () => control("play"), { className: "primary" }))],
  ];
}

export function drawPlayer(state, name) {
  const control = (action, value = 0) => attempt(`replays/${name}`, { action, value: Number(value) });
  if (!parts) build(state, control);
  parts.playing = state.replay.playing;
  text(parts.play, parts.playing ? "Pause" : "Play");
  text(parts.time, state.replay.trouble ?? `${clock(state.time_s)} / ${clock(state.replay.last_s)}`);
  if (!parts.dragging) parts.scrubber.value = state.replay.seeking_s ?? state.time_s;
  redraw($("task"), state.training, () => state.training && training(state.training, control));
}
