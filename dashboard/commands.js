// @ts-check
// The operator's commands. They have a line of their own, which no download can fill, and which keeps their order:
// nothing that was pressed before a stop can arrive after it. A stop or a hold that is not confirmed is said aloud.

import { $, button, fill, toast } from "./dom.js";
import { drill, hasToken, ourHeaders, seat } from "./link.js";
import { play } from "./sounds.js";
import { parsed } from "./words.js";

/**
 * @typedef {import("./link.js").Schemas["Command"]} Command
 * @typedef {{ok: boolean} & Partial<import("./link.js").Schemas["Reply"]>} Reply
 */

const URGENT = ["stop", "hold"];
const SECOND_WAY_MS = 150;
const CONFIRMED_MS = 500;
const CONNECTING_MS = 3000;
const ANSWERED_MS = 6000;
const SAME_PRESS_MS = 500;
const NO_ANSWER = "The control PC did not answer, so the command may or may not have been carried out. If the frame must stop, use the frame's own stop.";

/** @type {WebSocket | null} */
let line = null;
let ready = false;
let [sent, stops] = [0, 0];
/** @type {Map<number, (reply: Reply | null) => void>} */
const waiting = new Map();
/** @type {{text: string, reply: Promise<Reply>, until: number} | null} */
let last = null;

/** @param {number} ms */
const pause = (ms) => new Promise((resolve) => { setTimeout(resolve, ms); });

function hangUp() {
  if (line) line.onmessage = line.onclose = null;
  line?.close();
  [line, ready] = [null, false];
  for (const answer of waiting.values()) answer(null);
  waiting.clear();
}

function connect() {
  if (line || !hasToken()) return;
  const address = new URL("api/commands", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = line = new WebSocket(address);
  socket.onopen = () => socket.send(JSON.stringify({ token: localStorage.getItem("token"), seat, drill }));
  socket.onclose = hangUp;
  socket.onmessage = ({ data }) => {
    const { id, ...reply } = parsed(data);
    ready ||= id === 0 && reply.ok;
    waiting.get(id)?.(reply);
    waiting.delete(id);
  };
}

export function openLine() {
  connect();
  setInterval(connect, 1000);
}

/**
 * @param {Command} command
 * @returns {Promise<Reply | null>} null if no answer came
 */
function byLine(command) {
  if (!ready) return Promise.resolve(null);
  const id = ++sent;
  line?.send(JSON.stringify({ id, command }));
  setTimeout(() => waiting.has(id) && hangUp(), ANSWERED_MS);
  return new Promise((resolve) => { waiting.set(id, resolve); });
}

/**
 * @param {Command} command
 * @param {AbortSignal} signal
 * @returns {Promise<Reply | null>}
 */
async function byRequest(command, signal) {
  if (ready) await pause(SECOND_WAY_MS);
  try {
    const reply = await (await fetch("api/commands", { method: "POST", headers: ourHeaders(), body: JSON.stringify(command), signal, priority: "high" })).json();
    return { ok: Boolean(reply.ok), message: reply.message ?? reply.detail };
  } catch {
    return null;
  }
}

/** @param {string | null} words */
function shout(words) {
  const banner = /** @type {HTMLElement} */ ($("unconfirmed"));
  banner.hidden = !words;
  fill(banner, words, " ", button("I have seen this", () => shout(null)));
  if (words) play("alarm");
}

/**
 * By the line, and as an ordinary request too if that is not answered at once.
 * @param {Command} command
 * @returns {Promise<Reply>}
 */
async function urgently(command) {
  const [turn, began, name, done] = [++stops, performance.now(), command.command.toUpperCase(), new AbortController()];
  const ways = [byLine(command), byRequest(command, done.signal)];
  const late = setTimeout(() => shout(`${name} NOT CONFIRMED. Use the frame's own stop.`), CONFIRMED_MS);
  const reply = await Promise.any(ways.map(async (way) => (await way) ?? Promise.reject(new Error("no answer")))).catch(() => null);
  clearTimeout(late);
  done.abort();
  const took = performance.now() - began;
  if (reply?.ok) {
    shout(null);
    if (took > CONFIRMED_MS) toast(`The ${command.command} has been confirmed, but only after ${(took / 1000).toFixed(1)} s.`);
    return reply;
  }
  if (reply && command.command === "hold" && took < CONFIRMED_MS) return reply;
  if (turn === stops) shout(`${name} NOT CONFIRMED. Use the frame's own stop. ${reply?.message ?? "The control PC did not answer."}`);
  return { ok: false };
}

/**
 * @param {Command} command
 * @returns {Promise<Reply>}
 */
async function inOrder(command) {
  const [before, deadline] = [stops, performance.now() + CONNECTING_MS];
  while (!ready && performance.now() < deadline) await pause(20);
  if (stops !== before) return { ok: false, message: "Not sent, since a stop or a hold came after it." };
  if (!ready) return { ok: false, message: "Not sent: there is no connection to the control PC. If the frame must stop, use the frame's own stop." };
  return (await byLine(command)) ?? { ok: false, message: NO_ANSWER };
}

/**
 * The same command, given again before it is answered or just after it was taken, is the same press. A jog may be repeated.
 * @param {Command} command
 */
export function give(command) {
  if (URGENT.includes(command.command)) {
    last = null;
    return urgently(command);
  }
  const text = JSON.stringify(command);
  if (last?.text === text && performance.now() < last.until) return last.reply;
  const press = last = { text, reply: inOrder(command), until: Infinity };
  press.reply.then(({ ok }) => { press.until = ok && command.command !== "jog" ? performance.now() + SAME_PRESS_MS : 0; });
  return press.reply;
}
