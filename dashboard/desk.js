// The operator's side: setting up, the dialogue in a hold, and the controls.

import { drawProposal } from "./camera.js";
import { give } from "./commands.js";
import { $, button, form, h, redraw, row, select, toast } from "./dom.js";
import { eyepiece } from "./eyepiece.js";
import { keepingFocus } from "./keyboard.js";
import { attempt, command } from "./link.js";
import { reopening } from "./reopen.js";
import { amount, jogs, system, unit } from "./units.js";
import { Message, message, said } from "./words.js";

const MOVING = ["start", "resume", "unload", "jog"];
const moves = (state) => ({ "data-moves": String(state.loading !== "manual") });
export const lvdt = (name) => name.replace("crack", "LVDT ").replace("camera", "the camera's crack ");

/** Sends a command. If the core questions it, the question appears in `place` with a way to insist. */
export async function ask(place, body) {
  const reply = await give(body);
  keepingFocus(place, () => place.replaceChildren());
  if (reply.questioned) confirm(place, new Message(() => reply.message.replace(/crack(\d)/g, "LVDT $1")), "Yes, go ahead", () => ask(place, { ...body, confirmed: true }), MOVING.includes(body.command));
  else if (!reply.ok) toast(reply.message);
}

export function confirm(place, text, yes, action, moving = false) {
  place.replaceChildren(h("p", { className: "warning" }, said(text)), row(button(yes, action, { "data-moves": String(moving && latest?.loading === "ram") }), button("No", () => keepingFocus(place, () => place.replaceChildren()))));
}

function checked(item) {
  if (item.ok === null) return h("li", { className: item.asks ? "warning" : "soft" }, message`– ${item.text}`);
  const reason = h("input", { placeholder: "Reason", required: true, maxLength: 2000, "aria-label": `Reason to override the shunt check of ${item.override}` });
  return h("li", { className: item.ok ? "good" : "bad" }, message`${item.ok ? "✓" : item.blocking || item.override ? "✕" : "!"} ${item.text}`,
    item.reverse && row(button(`Reverse ${lvdt(item.reverse)}`, () => command("invert", { channel: item.reverse }))),
    item.override && form(() => command("override", { channel: item.override, text: reason.value }), { className: "row" }, reason, h("button", {}, "Override, on the record")));
}

function setUp(state) {
  const jog = ({ label, name, value, inward }) => button(label, () => command("jog", { value }),
    { ...moves(state), disabled: inward && state.checklist.some((item) => item.override === "load"), "aria-label": name });
  const ready = state.checklist.every((item) => (item.ok || !item.blocking) && !item.override && !item.reverse);
  const manual = state.loading === "manual";
  const question = h("div");
  return [
    h("h2", {}, "Before the start"),
    state.origin.drill && h("p", { className: "warning" }, said(state.origin.drill.briefing)),
    manual ? h("p", {}, "1. Bring the jack close, with no load on the beam.")
      : [h("p", {}, "1. Bring the ram close. It stops when it touches."), row(jogs().map(jog))],
    row("2.", button("Zero the channels", () => ask(question, { command: "zero" })),
      state.gauges.map((name) => button(`Press check ${lvdt(name)}`, () => command("press", { channel: name }))),
      state.shunts.map((name) => button(`Shunt check ${name}`, () => command("shunt", { channel: name })))),
    h("ul", {}, state.checklist.map(checked)),
    row("3.", button("Hands clear: start the test", () => ask(question, { command: "start" }), { ...moves(state), className: "primary", disabled: !ready || state.state !== "setup" })),
    question,
  ];
}

export function microscope(state, gauge) {
  const reading = state.readings[gauge];
  const width = h("input", { inputMode: "decimal", required: true, autocomplete: "off", "aria-label": `Crack width at ${lvdt(gauge)}` });
  const where = select("Where the crack is", [["", "Is the crack at the notch?"], ["yes", "The crack is at the notch"], ["no", "The crack is somewhere else"]]);
  const notched = !state.channels.find(({ name }) => name === gauge).off && !reading;
  where.required = true;
  const question = h("div");
  const send = () => ask(question, {
    command: "microscope", channel: gauge, at_notch: notched ? where.value === "yes" : null,
    value: /[a-zµ]/i.test(width.value) ? width.value : `${width.value} ${unit("width").name}`,
  });
  const elsewhere = () => notched && where.value === "no" && parseFloat(width.value.replace(",", ".")) > 0;
  const doubt = `${lvdt(gauge)} is corrected to this width, so it must be the width beside ${lvdt(gauge)}: 0 if there is no crack there. Is it?`;
  return form(() => (elsewhere() ? confirm(question, doubt, "Yes, it is", send) : send()), {}, h("fieldset", {},
    h("b", { className: reading ? "good" : "" }, reading ? `✓ Read at ${lvdt(gauge)}: ${amount(reading.width_mm, "width")}` : `Read the crack beside ${lvdt(gauge)}`),
    !reading && state.eyepiece_mm && eyepiece(state.eyepiece_mm[gauge]), notched && where,
    row(width, unit("width").name, h("button", {}, reading ? "Correct" : "Enter")), question));
}

function mount(state, gauge) {
  return h("fieldset", {}, state.pending.includes(`mount ${gauge}`)
    ? [h("b", {}, `Mount ${lvdt(gauge)} across the crack`), row(button(`${lvdt(gauge)} is mounted`, () => command("mount", { channel: gauge })))]
    : h("b", { className: "good" }, `✓ ${lvdt(gauge)} is mounted`));
}

function handsClear(state, label, body, question = h("div")) {
  const send = () => {
    const lost = latest.channels.filter((channel, n) => !channel.off && latest.values[n] === null && latest.gauges.includes(channel.name));
    const blind = `No reading from ${lost.map(({ name }) => lvdt(name)).join(" or ")}, so this beam may give no k_b. Load it all the same?`;
    return lost.length ? confirm(question, blind, "Yes, load it", () => ask(question, body), true) : ask(question, body);
  };
  const go = button(label, send, { ...moves(state), className: "primary", disabled: true });
  const box = h("input", { type: "checkbox", onchange: () => { go.disabled = !box.checked; } });
  return h("fieldset", {}, row(h("label", {}, box, " All hands are clear"), go), question);
}

function hold(state) {
  const tasks = state.asks.map((task) => task.split(" ")).filter(([, gauge]) => gauge);
  // Each part redraws by itself, so that finishing one does not wipe what is typed in another.
  const parts = tasks.map(([task, gauge]) => {
    const [element, proposal] = [h("div"), h("div")];
    const draw = (now) => {
      redraw(element, [now.pending.includes(`${task} ${gauge}`), task === "microscope" && [now.readings[gauge], now.eyepiece_mm]],
        () => (task === "mount" ? mount(now, gauge) : microscope(now, gauge)));
      if (task === "microscope") drawProposal(proposal, now.camera, gauge, (width) => { element.querySelector("input").value = width; });
    };
    return { element: [element, proposal], draw };
  });
  // A question about what is still to do is out of date once some of it is done.
  const question = h("div");
  holdParts = [...parts, { draw: (now) => redraw(question, now.pending, () => null) }];
  return [h("h2", {}, state.loading === "manual" ? "Secure the frame before anyone touches the beam" : "The ram holds still until you resume"), parts.map((part) => part.element), handsClear(state, "Resume", { command: "resume" }, question)];
}

let holdParts = [];

const unreached = (state) => state.standing && state.wired && state.devices.some((device) => !device.ok);

function changedWhileDown({ left_kN: left }) {
  const name = h("input", { placeholder: "Your name", required: true, maxLength: 40, "aria-label": "Who says that nothing was touched" });
  return h("fieldset", {},
    h("p", { className: "warning" }, `The rig is not as it was left, at ${amount(left, "force")}. If you resume, the result is flagged.`),
    h("p", {}, "If nobody moved or zeroed anything, and no device was restarted, say so first. Your name goes in the report."),
    form(() => command("untouched", { text: name.value }), { className: "row" }, name, h("button", {}, "Nothing was touched")));
}

function paused(state) {
  const movable = state.channels.filter((c) => c.unit === "mm" && c.name !== "stroke" && !c.off).map((c) => c.name);
  const gauge = select("Gauge to re-seat", movable, null, state.ailments[0]?.gauge);
  const question = h("div");
  return [
    h("h2", {}, state.state === "tripped" ? "Remove the cause, then resume" : state.loading === "manual" ? "The method is paused" : "The ram holds its position"),
    unreached(state) && reopening(state.file, "Try these addresses", state.addresses, () => {}, true),
    state.changed_while_down && changedWhileDown(state.changed_while_down),
    state.voided.length > 0 && row(button(`All load is off: zero ${state.voided.join(", ")} again`, () => ask(question, { command: "zero" }))),
    state.lifted.map((name) => row(button(`${name} is back in place`, () => ask(question, { command: "reseat", channel: name })))), question,
    state.started && movable.length > 0 && row(gauge, button("Lift it to re-seat", () => command("lift", { channel: gauge.value }))),
    handsClear(state, "Resume", { command: "resume" }),
  ];
}

const carries = (state) => state.loaded !== false;

export const unsentNote = () => ($("controls").querySelector("[aria-label=Note]").value.trim() ? "The note that you typed has not been added." : "");

function buttons(state, question) {
  const moving = ["running", "jogging", "unloading"].includes(state.state);
  const ram = state.loading !== "manual";
  const back = system() === "SI" ? "10 mm" : "0.4 in";
  const finish = () => {
    const load = latest.load_kN === null ? "The load is not known." : `The beam still carries ${amount(latest.load_kN, "force")}.`;
    const doubts = [unsentNote(), state.started && !state.done && "The method is not complete.", state.started && carries(latest) && `${load} Unload it first.`].filter(Boolean);
    return doubts.length ? confirm(question, `${doubts.join(" ")} Close this test all the same?`, "Yes, close it", () => command("finish")) : command("finish");
  };
  return [
    button(ram ? "Hold" : "Pause the method", () => command("hold"), { disabled: !moving }),
    button(ram ? "Unload" : "Guide an unloading", () => ask(question, { command: "unload" }), { ...moves(state), disabled: !state.started || state.state === "unloading", className: state.done && carries(state) ? "primary" : "" }),
    ram && state.started && button(`Retract ${back}`, () => ask(question, { command: "jog", value: `-${back}` }), { ...moves(state), disabled: moving }),
    button("Finish", finish, { disabled: moving && state.loading !== "manual", className: state.done && !carries(state) ? "primary" : "" }),
    state.speed && select("Simulation speed", [...new Set([1, 5, 10, 20, 50, state.speed])].map((n) => [n, `${n}× speed`]), (speed) => attempt("speed", { speed: Number(speed) }), state.speed),
  ];
}

let drawControls = null;
let latest = null;

/** Built once for a test. Each part redraws by itself, so that news wipes no open question and no draft. */
function controls() {
  const [top, question, correction] = [row(), h("div"), h("div")];
  let last = false;
  const note = h("input", { placeholder: "Such as: crack marked", required: true, maxLength: 2000, "aria-label": "Note" });
  const next = button("End this step now", () => (last
    ? confirm(question, "This is the last step. Once it has ended, the beam cannot be loaded further.", "Yes, end it", () => command("next"), true)
    : command("next")));
  const more = h("details", {}, h("summary", { className: "soft" }, "More"), row(button("I see a new crack", () => command("crack")), next), correction);
  drawControls = (state) => {
    latest = state;
    next.dataset.moves = moves(state)["data-moves"];
    redraw(top, [state.state, state.started, state.done, state.done && carries(state), state.speed, system()], () => buttons(state, question));
    // An answer holds only for the state in which the question was asked.
    redraw(question, [state.state, state.done], () => null);
    more.hidden = !state.started || state.done || state.state === "waiting";
    last = state.steps.length >= state.plan.steps.length;
    next.disabled = state.state !== "running";
    const gauge = !more.hidden && Object.keys(state.readings)[0];
    redraw(correction, [gauge, state.readings[gauge], system()], () => gauge && microscope(state, gauge));
  };
  return [
    top, question,
    form(async () => { if (await command("note", { text: note.value })) note.value = ""; }, { className: "row" }, note, h("button", {}, "Add note")),
    more,
  ];
}

export function drawDesk(state, operating) {
  const open = operating && !state.closed && !state.over;
  const phase = !open || state.done ? null : { setup: setUp, jogging: setUp, waiting: hold, held: paused, stopped: paused, tripped: paused }[state.state];
  redraw($("task"), [phase?.name, state.run, state.state, state.step, state.checklist, state.lifted, state.voided, state.changed_while_down, unreached(state), system()], () => phase?.(state));
  if (phase === hold) for (const part of holdParts) part.draw(state);
  redraw($("controls"), [open, state.run], () => open && controls());
  if (open) drawControls(state);
}
