// @ts-check
// The Rig page. The service stays connected to the rig only for as long as the operator's page keeps asking.

import { calibrationWizard, recordLink } from "./calibration.js";
import { cameraSection } from "./camera_section.js";
import { $, button, fill, h, redraw, row, table, text, toast } from "./dom.js";
import { keepingFocus } from "./keyboard.js";
import { attempt, hasToken, request } from "./link.js";
import { meter } from "./meters.js";
import { ramPanel } from "./ram_panel.js";
import { choices } from "./rig_choice.js";
import { channelEditor, deviceEditor, limitsEditor } from "./rig_editors.js";
import { shuntCheck } from "./shunt.js";
import { Message, message, stated } from "./words.js";

/**
 * @typedef {import("./rig_types.js").Rig} Rig
 * @typedef {import("./rig_types.js").Channel} Channel
 * @typedef {import("./rig_types.js").Meters} Meters
 * @typedef {import("./rig_types.js").Editor} Editor
 * @typedef {(meters: Meters) => void} Show
 */

const POLL_MS = 200;
const OLD_MS = 1500;
const page = () => /** @type {HTMLElement} */ ($("page-rig"));
const [top, opened, rest] = [h("div", { className: "stack" }), h("div", { id: "editor", hidden: true }), h("div", { className: "stack" })];
/** @type {Editor | null} */
let editor = null;
/** @type {Show[]} */
let shows = [];
/** @type {(page: string) => void} */
let go = () => {};
let [operating, polling, version] = [false, false, 0];
/** As the service last heard it, so that the page offers nothing that would be refused. */
let changing = false;

function close() {
  editor = null;
  fill(opened);
  opened.hidden = true;
  draw();
}

/**
 * A button that opens a form.
 * @param {string} label
 * @param {() => Editor} make
 * @param {string} name
 */
function opens(label, make, name = label) {
  return operating && button(label, () => {
    if (editor && !editor.finished) toast("Save, cancel or close what is open first.");
    else fill(opened, (editor = make()).element);
    opened.hidden = false;
    opened.scrollIntoView({ block: "start" });
    opened.querySelector("input, select")?.focus({ preventScroll: true });
  }, { "aria-label": name });
}

/** @param {Channel} channel */
function calibrated({ calibrated: has, calibration, certificate, changed_since: changed, due, overdue, flaw }) {
  return h("div", {}, h("small", { className: has ? "" : "bad" }, has ? calibration : "Not calibrated"),
    certificate && h("div", { className: certificate.passed ? "good" : "bad" }, message`${certificate.passed ? "✓" : "✕"} ${certificate.verdict}. `,
      recordLink(certificate.record, "Record")),
    flaw && h("div", { className: "bad" }, flaw), changed && h("div", { className: "bad" }, "Changed since it was calibrated."), due && h("div", { className: overdue ? "bad" : "soft" }, `${overdue ? "Overdue since" : "Due"} ${due}`));
}

/**
 * @param {Rig} rig
 * @param {Channel} channel
 */
function tile(rig, channel) {
  const { parts, show } = meter(channel);
  const { name } = channel;
  shows.push((meters) => show(meters.channels?.[name]));
  const own = rig.file && !rig.simulated;
  return h("section", { className: "card meter", "aria-label": name }, row(h("h2", {}, name), h("small", {}, `${channel.device}, ${channel.input}`)), parts, own && calibrated(channel),
    own && row(opens("Change", () => channelEditor(rig, channel, close), `Change ${name}`),
      ["length", "force"].includes(channel.kind) && opens("Calibrate", () => calibrationWizard(rig, channel, close), `Calibrate ${name}`),
      (channel.own_shunt || channel.typed.shunt) && opens("Shunt check", () => shuntCheck(rig, channel, close), `Shunt check ${name}`)));
}

/** @param {Rig} rig */
function devices(rig) {
  const rows = rig.devices.map((device) => {
    const status = h("span");
    const used = rig.channels.some((channel) => channel.device === device.name);
    shows.push((meters) => {
      const found = meters.devices?.[device.name];
      text(status, found ? `${found.ok ? "✓" : "✕"} ${found.detail}` : used ? "–" : "No channel uses it yet");
      status.className = found ? (found.ok ? "good" : "bad") : "soft";
    });
    return [device.name, device.driver, device.address, status, rig.file && opens("Change", () => deviceEditor(rig, device, close), `Change the device ${device.name}`)];
  });
  const limits = rig.forms.limits.filter(({ key }) => rig.limits[key]).map(({ key, label }) => message`${label}: ${stated(String(rig.limits[key]))}`);
  return h("section", { className: "card" }, h("h2", {}, "Devices and limits"), rows.length > 0 && table(["Name", "Kind", "Address", "", ""], rows), h("p", { className: "soft" }, new Message(() => limits.join(" · ") || "No limits are set.")));
}

/** @param {Rig} rig */
function body(rig) {
  const ram = rig.ready && rig.has_ram && ramPanel(rig);
  const [link, mishap] = [h("p", { role: "status" }), h("div", { role: "alert", hidden: true })];
  shows.push((meters) => {
    if (ram) ram.show(meters, operating, changing || Boolean(editor?.changing));
    mishap.hidden = !meters.mishap;
    redraw(mishap, meters.mishap ?? null, () => meters.mishap && h("p", { className: "warning" }, meters.mishap));
    const idle = operating ? "Connecting…" : "The meters run while the operator has this page open.";
    redraw(link, [meters.connected, meters.problem, idle], () => !meters.connected && rig.channels.length > 0 && h("span", { className: meters.problem ? "bad" : "soft" }, meters.problem ?? idle));
  });
  return [mishap, ram && ram.element, link, h("div", { className: "tiles" }, rig.channels.map((channel) => tile(rig, channel))), !rig.simulated && devices(rig), cameraSection(rig, opens, close)];
}

async function draw() {
  const choice = await attempt("rig");
  if (!choice) return;
  const rig = "name" in choice ? choice : null;
  version = choice.version;
  shows = [];
  const others = operating && choices(choice, (next) => { close(); go(next); });
  const first = !choice.chosen && !choice.follows;
  keepingFocus(top, () => fill(top,
    row(h("h1", {}, rig ? `Rig: ${rig.name}` : first ? "Welcome. What will this PC do?" : "Rig"), rig?.simulated && h("span", { className: "tag" }, "SIMULATED"), h("small", {}, choice.file)),
    !operating && h("p", { className: "soft" }, `Only the operator can change the rig.${hasToken() ? " Take over first, at the top." : ""}`),
    others && (rig ? h("details", {}, h("summary", { className: "soft" }, "Use another rig, the simulator, or only follow files"), others) : others),
    choice.needs.length > 0 && h("div", { className: "warning", id: "needs" }, h("b", {}, "Before a test can run"), h("ul", {}, choice.needs.map((words) => h("li", {}, words)))),
    rig && row(rig.file && [!rig.simulated && [opens("Add a device", () => deviceEditor(rig, null, close)), rig.devices.length > 0 && opens("Add a channel", () => channelEditor(rig, null, close))],
      opens("Name and limits", () => limitsEditor(rig, close))], rig.ready && operating && button("Set a test up", () => go("new"), { className: "primary" }))));
  keepingFocus(rest, () => fill(rest, rig && body(rig)));
}

/** @param {Meters} meters */
function show(meters) {
  for (const one of shows) one(meters);
  editor?.show?.(meters);
}

async function poll() {
  polling = true;
  while (!page().hidden) {
    const old = setTimeout(() => page().classList.add("old"), OLD_MS);
    const told = { changing: Boolean(editor?.changing) };
    const own = hasToken() ? await request("rig/meters", told) : null;
    changing = told.changing;
    const meters = !own || own.ok === false ? await request("rig/meters") : own;
    clearTimeout(old);
    page().classList.toggle("old", meters.ok === false);
    if (meters.ok !== false && (meters.version !== version || operating !== (own === meters))) {
      operating = own === meters;
      await draw();
    }
    if (meters.ok !== false) show(meters);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  polling = false;
  if (operating) await request("rig/leave", {});
}

addEventListener("pagehide", () => { if (polling && operating) request("rig/leave", {}, true); });

/** @param {(page: string) => void} navigate */
export async function showRig(navigate) {
  go = navigate;
  fill(page(), top, opened, rest);
  operating = hasToken() && (await request("rig/reread", {})).ok;
  await draw();
  if (!polling) poll();
}
