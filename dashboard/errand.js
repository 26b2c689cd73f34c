// @ts-check
// Requests that may take long. None keeps one of the browser's six connections waiting, each shows its progress and can be
// cancelled, and one that is made twice acts once. daq/server/errands.py is the other side.

import { $, button, h, text } from "./dom.js";
import { ourHeaders } from "./link.js";
import { parsed } from "./words.js";

/** @typedef {{status: number, reply: any}} Answer */

const SHOWN_AFTER_MS = 700;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [30, 500];
const CANCELLED = { status: 200, reply: { ok: false, cancelled: true, message: "Cancelled." } };
/** @type {Map<string, Promise<Answer>>} */
const underway = new Map();
/** @type {Map<string, () => void>} By purpose. */
const superseding = new Map();

/** @param {() => void} cancel */
function progressLine(cancel) {
  const [doing, bar, stop] = [h("span"), h("progress", { max: 1 }), button("Cancel", cancel)];
  const element = h("div", {}, doing, bar, stop);
  const began = performance.now();
  return {
    /** @param {{doing: string, share: number | null, cancellable: boolean}} news */
    show(news) {
      text(doing, doing.title = `${news.doing}…`);
      if (news.share === null) bar.removeAttribute("value");
      else bar.value = news.share;
      stop.hidden = !news.cancellable;
      if (element.isConnected || !news.cancellable || performance.now() < began + SHOWN_AFTER_MS) return;
      $("errands")?.append(element);
      $("errands")?.removeAttribute("hidden");
    },
    end() {
      element.remove();
      $("errands")?.toggleAttribute("hidden", !$("errands")?.children.length);
    },
  };
}

/**
 * @param {string} path
 * @param {string | undefined} body
 * @param {boolean} keepalive
 * @param {string} purpose
 * @returns {Promise<Answer>}
 */
async function run(path, body, keepalive, purpose) {
  const name = Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
  const headers = { ...ourHeaders(), "Idempotency-Key": name, Prefer: "refusal-in-body, both-units, respond-async" };
  let wanted = true;
  const cancel = () => { wanted = false; };
  if (purpose) {
    superseding.get(purpose)?.();
    superseding.set(purpose, cancel);
  }
  let response = await fetch(`api/${path}`, { method: body ? "POST" : "GET", headers, body, keepalive });
  const line = progressLine(cancel);
  try {
    for (let pause = FIRST_PAUSE_MS; response.status === 202; pause = Math.min(1.2 * pause, LONGEST_PAUSE_MS)) {
      line.show(await response.json());
      await new Promise((resolve) => { setTimeout(resolve, pause); });
      response = await fetch(`api/errands/${name}`, { method: wanted ? "GET" : "DELETE" });
    }
  } finally {
    line.end();
  }
  return { status: response.status, reply: parsed(await response.text()) };
}

/**
 * The same change, asked for again before it is answered, is the same request.
 * @param {string} path
 * @param {unknown} body
 * @param {boolean} keepalive
 * @param {string} purpose
 */
export function errand(path, body, keepalive, purpose) {
  const sent = body ? JSON.stringify(body) : undefined;
  if (!sent || purpose) return run(path, sent, keepalive, purpose);
  const key = `${path} ${sent}`;
  const answer = underway.get(key) ?? run(path, sent, keepalive, purpose).finally(() => underway.delete(key));
  underway.set(key, answer);
  return answer;
}

/**
 * @param {string} path
 * @param {File} file
 * @returns {Promise<Answer>}
 */
export function sendFile(path, file) {
  const sending = new XMLHttpRequest();
  const line = progressLine(() => sending.abort());
  /** @type {Promise<Answer>} */
  const answer = new Promise((resolve, reject) => {
    sending.open("POST", `api/${path}`);
    for (const [name, value] of Object.entries(ourHeaders())) sending.setRequestHeader(name, value);
    sending.responseType = "json";
    sending.upload.onprogress = ({ loaded, total }) => line.show({ doing: `Sending ${file.name}`, share: total ? loaded / total : null, cancellable: true });
    sending.onload = () => (sending.response ? resolve({ status: sending.status, reply: sending.response }) : reject(new Error("no answer")));
    sending.onabort = () => resolve(CANCELLED);
    sending.onerror = reject;
    sending.send(file);
  });
  return answer.finally(line.end);
}
