// Requests to the service, and the feed from it.

import { give } from "./commands.js";
import { toast } from "./dom.js";
import { errand, sendFile } from "./errand.js";
import { parsed } from "./words.js";

const given = new URLSearchParams(location.hash.slice(1)).get("token");
if (given) {
  localStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname + location.search);
}
if (!sessionStorage.getItem("seat")) {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  sessionStorage.setItem("seat", Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(""));
}

export const seat = sessionStorage.getItem("seat");
export const hasToken = () => localStorage.getItem("token") !== null;

export const drill = new URLSearchParams(location.search).get("drill");

export function ourHeaders() {
  const headers = { "X-Operator": String(seat), Prefer: "refusal-in-body, both-units", "Content-Type": "application/json" };
  if (hasToken()) headers.Authorization = `Bearer ${localStorage.getItem("token")}`;
  if (drill) headers["X-Drill"] = drill;
  return headers;
}

/** A request for the same `purpose` that is still being worked on is cancelled. */
export async function request(path, body, keepalive = false, purpose = "") {
  try {
    const { status, reply } = await (body instanceof File ? sendFile(path, body) : errand(path, body, keepalive, purpose));
    if (status === 401) localStorage.removeItem("token");
    return status === 200 ? reply : { ok: false, message: reply.detail ?? reply.message };
  } catch {
    return { ok: false, message: "The control PC did not answer. If the frame must stop, use the frame's own stop." };
  }
}

/** Shows a refusal, and gives null for it. */
export async function attempt(path, body) {
  const reply = await request(path, body);
  if (reply.ok !== false) return reply;
  toast(reply.message);
  return null;
}

export async function command(name, more = {}) {
  const reply = await give({ command: name, ...more });
  if (!reply.ok && reply.message) toast(reply.message);
  return reply.ok ? reply : null;
}

export const stop = () => command("stop");

async function dropOldToken() {
  const token = localStorage.getItem("token");
  if (token !== null && (await request("token")).valid === false && token === localStorage.getItem("token")) localStorage.removeItem("token");
}

const SILENT_MS = 700;
const DEAD_MS = 3000;
const GONE = 4404;

export class Feed {
  state = {};
  curves = {};
  revision = 0;
  gone = false;
  #heard = performance.now();
  #tried = 0;
  #socket = null;

  constructor(replay, onchange) {
    this.replay = replay;
    this.onchange = onchange;
    this.#connect();
    setInterval(() => {
      const now = performance.now();
      const closed = this.#socket.readyState === WebSocket.CLOSED && now - this.#tried > 1000;
      if (!this.gone && (closed || now - Math.max(this.#heard, this.#tried) > DEAD_MS)) this.#connect();
      if (this.silent) onchange();
    }, 100);
  }

  get silent() {
    return performance.now() - this.#heard > SILENT_MS;
  }

  #connect() {
    this.#socket?.close();
    this.#tried = performance.now();
    const address = new URL(`api/feed?both_units=true&replay=${encodeURIComponent(this.replay)}`, location.href);
    address.protocol = address.protocol.replace("http", "ws");
    this.#socket = new WebSocket(address);
    this.#socket.onopen = dropOldToken;
    this.#socket.onclose = ({ code }) => { this.gone = code === GONE; };
    this.#socket.onmessage = (event) => this.#take(parsed(event.data));
  }

  #take(message) {
    this.#heard = performance.now();
    this.state = message.whole ? message.state : { ...this.state, ...message.state };
    if (message.curves) {
      if (message.restart) this.curves = message.curves;
      else for (const [name, values] of Object.entries(message.curves)) this.curves[name].push(...values);
      this.revision += 1;
    }
    this.onchange();
  }
}
