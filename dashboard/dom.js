// Builds the page from text nodes only, so that what users typed can never become markup.

import { keepingFocus } from "./keyboard.js";
import { Message, said } from "./words.js";

export const $ = (id) => document.getElementById(id);

export function h(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (key.includes("-") || key === "style") element.setAttribute(key, value);
    else element[key] = value;
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(3).filter((child) => child || child === 0).map((child) => (child instanceof Message ? said(child) : child));

export const fill = (element, ...children) => element.replaceChildren(...present(children));
export const button = (label, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, label);
export const row = (...children) => h("div", { className: "row" }, children);
export const field = (label, input) => h("label", {}, label, input);
export const kb = () => h("span", {}, "k", h("sub", {}, "b"));

export function select(label, options, onchange, chosen) {
  const items = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return h("select", { "aria-label": label, onchange: (event) => onchange?.(event.target.value) },
    items.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));
}

export function table(head, rows) {
  return h("div", { className: "scroll" }, h("table", {},
    head && h("tr", {}, head.map((cell) => h("th", {}, cell))),
    rows.map((cells) => h("tr", {}, cells.map((cell) => h("td", {}, cell))))));
}

export function form(onsubmit, properties, ...children) {
  return h("form", { ...properties, onsubmit: (event) => { event.preventDefault(); onsubmit(); } }, children);
}

export function text(element, value) {
  if (element.textContent !== value?.valueOf()) element.textContent = value;
}

const drawn = new WeakMap();

/** Rebuilds an element only when `key` changes, so that typing and focus survive the stream. */
export function redraw(element, key, build) {
  const stamp = JSON.stringify(key);
  if (drawn.get(element) === stamp) return;
  drawn.set(element, stamp);
  const children = present([build()]);
  keepingFocus(element, () => element.replaceChildren(...children));
  if (element.classList.contains("card")) element.hidden = !children.length;
}

let toastTimer;

export function toast(message) {
  fill($("toast"), said(message));
  $("toast").hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => { $("toast").hidden = true; }, 7000);
}
