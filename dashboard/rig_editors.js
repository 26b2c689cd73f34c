// @ts-check
// The forms for a device, a channel, and the rig's limits.

import { button, field, fill, form, h, row, select } from "./dom.js";
import { request } from "./link.js";
import { outdatedNotice } from "./outdated.js";
import { blame, fieldsOf } from "./rig_form.js";

/**
 * @typedef {import("./rig_types.js").Rig} Rig
 * @typedef {import("./rig_types.js").Editor} Editor
 * @typedef {"settings" | "install" | "device/try" | `${"device" | "channel"}${"" | "/remove"}`} Route
 */

const OTHER = "(other)";
/** @type {Record<string, string>} */
const UNITS = { voltage: "V", "bridge signal": "mV/V", current: "mA", count: "counts" };

/**
 * A save says which file and version the form was made from. `afresh` makes the form again, from newer values.
 * @param {Rig} rig
 * @param {string} title
 * @param {() => void} close
 * @param {{route: "device" | "channel" | "settings", version?: string, afresh: (rig: Rig) => Editor | undefined, body: () => object, parts: unknown[], more?: (send: Send) => unknown, removes?: string}} what
 * @typedef {(route: Route, body: any, waiting: string) => Promise<(Partial<import("./link.js").Schemas["DeviceTried"]> & {status: HTMLElement}) | null>} Send
 * @returns {Editor}
 */
function editor(rig, title, close, { route, version, afresh, body, parts, more, removes }) {
  const status = h("div", { role: "status" });
  /** @type {Send} */
  const send = async (path, sent, waiting) => {
    const buttons = [...element.querySelectorAll(":scope > .row > button")].filter((one) => one.textContent !== "Cancel");
    for (const one of buttons) one.disabled = true;
    fill(status, h("p", {}, h("progress"), ` ${waiting}`));
    const reply = await request(/** @type {`rig/${Route}`} */ (`rig/${path}`), sent);
    for (const one of buttons) one.disabled = false;
    if (reply.outdated) {
      fill(status, outdatedNotice(reply.outdated, (newest) => save(path, sent, newest), takeSaved));
      status.scrollIntoView({ block: "nearest" });
    } else if (reply.ok === false) blame(element, status, reply);
    return reply.ok === false ? null : { ...reply, status };
  };
  /**
   * @param {Route} path
   * @param {object} sent
   */
  const save = async (path, sent, madeFrom = version) => { if (await send(path, { ...sent, file: rig.file, version: madeFrom }, "Saving…")) close(); };
  const takeSaved = async () => {
    const now = await request("rig");
    if (now.ok === false) return blame(element, status, now);
    const next = "devices" in now && now.file === rig.file && afresh(now);
    if (next) element.replaceWith(next.element);
    else close();
  };
  const remove = () => fill(status, h("p", { className: "warning" }, `Remove ${removes} from the rig? The earlier version of the file is kept.`),
    row(button("Yes, remove it", () => save(route === "device" ? "device/remove" : "channel/remove", { name: removes })), button("No", () => fill(status))));
  const element = form(() => save(route, body()), { className: "card", oninput: () => fill(status) },
    h("h2", {}, title), parts, row(h("button", { className: "primary" }, "Save"), more?.(send), button("Cancel", close), removes && button(`Remove ${removes}`, remove, { className: "quiet" })), status);
  return { element, changing: true };
}

function serialPorts() {
  const [list, words] = [h("datalist", { id: "serial-ports" }), h("span", { className: "soft" })];
  const look = async () => {
    const ports = await request("rig/ports");
    if (!Array.isArray(ports)) return;
    fill(list, ports.map(({ port, about }) => h("option", { value: port }, about)));
    fill(words, ports.length ? `Serial ports of this PC: ${ports.map(({ port, about }) => (about === "n/a" ? port : `${port} (${about})`)).join(", ")}.` : "This PC has no serial ports at present.");
  };
  look();
  return row(words, button("Look again", look, { className: "quiet" }), list);
}

/**
 * @param {Rig} rig
 * @param {import("./rig_types.js").Device | null} device
 * @param {() => void} close
 * @returns {Editor}
 */
export function deviceEditor(rig, device, close) {
  const name = h("input", { name: "name", required: true, maxLength: 60, autocomplete: "off", "aria-label": "Name", placeholder: "Such as: ram" });
  const [settings, ports] = [h("div", { className: "stack" }), serialPorts()];
  let driver = device?.driver ?? "";
  let fields = fieldsOf([], {});
  const install = button("Install its library", () => {}, { hidden: true });
  /** @param {string} chosen */
  const choose = (chosen) => {
    const known = rig.drivers[driver = chosen];
    fields = fieldsOf(known?.form ?? [], device?.typed ?? { address: fields.read().address });
    install.hidden = known?.installed ?? true;
    fill(settings, fields.element, known?.form.some(({ key }) => key === "baud" || (key === "address" && !known.about)) && ports);
  };
  const drivers = Object.entries(rig.drivers).map(([key, { about }]) => [key, about ? `${key}: ${about}` : key]);
  const kind = Object.assign(select("Kind of device", [["", "Choose…"], ...drivers], choose), { required: true });
  const body = () => ({ name: device?.name ?? name.value, driver, new: !device, typed: fields.read() });
  choose(driver);
  return editor(rig, device ? `The device ${device.name} (${device.driver})` : "A new device", close, {
    route: "device", body, removes: device?.name, version: device?.version,
    afresh: (now) => now.devices.filter((one) => one.name === device?.name).map((one) => deviceEditor(now, one, close))[0],
    parts: [!device && h("div", { className: "fields settings" }, h("label", { className: "wide" }, "Kind of device *", kind), field("Name *", name)), settings],
    more: (send) => {
      install.onclick = async () => {
        const reply = await send("install", { name: driver }, "Installing. This takes a minute or two…");
        if (reply) fill(reply.status, h("p", { className: "good" }, "Its library is installed."));
        install.hidden = Boolean(reply);
      };
      const attempt = button("Try the connection", async () => {
        const found = attempt.form.reportValidity() && await send("device/try", body(), "Trying…");
        if (!found) return;
        const rate = found.rate ? `, ${found.rate.toFixed(found.rate < 10 ? 1 : 0)} readings a second` : "";
        fill(found.status, h("p", { className: found.answers ? "good" : "bad" }, found.answers ? `✓ It answers: ${found.detail}${rate}. Save it to keep it.` : `✕ No connection: ${found.detail}`));
      });
      return [attempt, install];
    },
  });
}

/**
 * @param {Rig} rig
 * @param {import("./rig_types.js").Channel | null} channel
 * @param {() => void} close
 * @returns {Editor}
 */
export function channelEditor(rig, channel, close) {
  const free = Object.entries(rig.roles).filter(([role]) => role === channel?.name || !rig.channels.some(({ name }) => name === role));
  const own = h("input", { name: "name", value: channel?.name ?? "", maxLength: 60, autocomplete: "off", "aria-label": "Its name" });
  const ownField = field("Its name *", own);
  const role = select("What it measures", [["", "Choose…"], ...free.map(([key, words]) => [key, `${key}: ${words}`]), [OTHER, "something else"]], () => draw(), channel && !rig.roles[channel.name] ? OTHER : channel?.name);
  const device = select("Device", [...(rig.devices.length > 1 ? [["", "Choose…"]] : []), ...rig.devices.map(({ name }) => name)], () => offer(), channel?.device);
  const input = select("Input", []);
  for (const one of [role, device, input]) one.required = true;
  const draw = () => { ownField.hidden = role.value !== OTHER; };
  const offer = () => {
    const offers = Object.entries(rig.devices.find(({ name }) => name === device.value)?.offers ?? {});
    const user = (/** @type {string} */ key) => rig.channels.find((other) => other !== channel && other.name !== channel?.name && other.device === device.value && other.input === key)?.name;
    fill(input, h("option", { value: "" }, "Choose…"), offers.map(([key, kind]) => h("option", { value: key, selected: key === channel?.input }, `${key}, ${UNITS[kind] ?? kind}${user(key) ? ` (used by ${user(key)})` : ""}`)));
  };
  const fields = fieldsOf(rig.forms.channel, channel?.typed ?? {}, [field("What it measures *", role), ownField, field("Device *", device), field("Input *", input)]);
  draw();
  offer();
  return editor(rig, channel ? `The channel ${channel.name}` : "A new channel", close, {
    route: "channel", removes: channel?.name, version: channel?.version,
    afresh: (now) => now.channels.filter((one) => one.name === channel?.name).map((one) => channelEditor(now, one, close))[0],
    body: () => ({ name: role.value === OTHER ? own.value : role.value, was: channel?.name, device: device.value, input: input.value, typed: fields.read() }),
    parts: [channel?.certificate && h("p", { className: "warning" }, `A new role, device, input, scale or serial number ends its calibration of ${channel.certificate.date}.`), fields.element],
  });
}

/**
 * @param {Rig} rig
 * @param {() => void} close
 * @returns {Editor}
 */
export function limitsEditor(rig, close) {
  const [general, limits] = [fieldsOf(rig.forms.general, rig.general), fieldsOf(rig.forms.limits, rig.limits)];
  return editor(rig, "Name and limits", close, {
    route: "settings", version: rig.settings_version, afresh: (now) => limitsEditor(now, close),
    body: () => ({ general: general.read(), limits: limits.read() }),
    parts: [general.element, h("p", { className: "soft" }, "Give each value with its unit. Load and stroke count positive towards the beam. Set the controller's own limits just outside these."), limits.element],
  });
}
