// @ts-check
// The Camera section of the Rig page, and the form that says where the pictures come from.

import { cameraSetup, forThePage } from "./camera_setup.js";
import { button, field, fill, form, h, redraw, row, select } from "./dom.js";
import { request } from "./link.js";
import { outdatedNotice } from "./outdated.js";
import { said } from "./words.js";

/**
 * @typedef {import("./rig_types.js").Camera} Camera
 * @typedef {import("./rig_types.js").Editor} Editor
 */

/** @type {Record<string, {words: string, label: string, example: string, hint: string}>} */
const KINDS = {
  folder: { words: "A tethered camera that fills a folder", label: "Folder", example: "D:\\Camera", hint: "Have the camera's own program save JPEGs straight into this folder, not into one inside it." },
  usb: { words: "A USB camera", label: "Which one", example: "usb:0", hint: "usb:0 is this PC's first camera, which on a laptop is its own. Then comes usb:1." },
  stream: { words: "A network camera, RTSP or MJPEG", label: "Address", example: "rtsp://HOST:554/stream", hint: "A user name and password go into KBDAQ_CAMERA_USERNAME and KBDAQ_CAMERA_PASSWORD in the environment." },
};
const POLL_MS = 1000;
const kindOf = (source = "") => (source.includes("://") ? "stream" : /^usb:/i.test(source) ? "usb" : "folder");

/**
 * @param {Camera | null} camera
 * @param {() => void} close
 * @returns {Editor}
 */
function sourceEditor(camera, close) {
  const source = h("input", { required: true, autocomplete: "off" });
  const interval = h("input", { value: camera?.interval ?? "", placeholder: "1 s", autocomplete: "off" });
  const delay = h("input", { value: camera?.delay ?? "", placeholder: "0 s", autocomplete: "off" });
  const [label, hint, status] = [h("span"), h("p", { className: "soft" }), h("div", { role: "status", className: "stack" })];
  const pace = field("Time between pictures", interval);
  /** @param {string} kind */
  const choose = (kind) => {
    source.value = camera && kind === kindOf(camera.source) ? camera.source : kind === "usb" ? "usb:0" : "";
    source.placeholder = KINDS[kind].example;
    pace.hidden = kind === "folder";
    fill(label, KINDS[kind].label);
    fill(hint, KINDS[kind].hint);
  };
  /**
   * @param {import("./link.js").Schemas["SourceForm"] | null} body null removes the camera
   */
  const send = async (body) => {
    const reply = await (body ? request("rig/camera", body) : request("rig/camera/remove", {}));
    if (reply.outdated) fill(status, outdatedNotice(reply.outdated, (version) => send(body && { ...body, version }), close));
    else if (reply.ok === false) fill(status, h("p", { className: "bad" }, forThePage(reply)));
    else close();
  };
  const remove = () => fill(status, h("p", { className: "warning" }, "Remove the camera and its calibration from the rig? The earlier version of the file is kept."),
    row(button("Yes, remove it", () => send(null)), button("No", () => fill(status))));
  const kind = select("Kind of camera", Object.entries(KINDS).map(([key, { words }]) => [key, words]), choose, kindOf(camera?.source));
  choose(kind.value);
  const element = form(() => send({ source: source.value, interval: interval.value, delay: delay.value, version: camera?.version ?? "" }), { className: "card", oninput: () => fill(status) },
    h("h2", {}, camera ? "The camera" : "A new camera"),
    h("div", { className: "fields settings camera-source" }, field("Kind of camera", kind), field(label, source), pace, field("Delay", delay)), hint,
    h("p", { className: "soft" }, "The delay is from the shutter until the picture reaches this PC. A test's report says what is left of it."),
    camera?.scale && h("p", { className: "soft" }, "The scale, the edge and midspan are kept. For another camera, set them again."),
    row(h("button", { className: "primary" }, "Save"), button("Cancel", close), camera && button("Remove the camera", remove, { className: "quiet" })), status);
  return { element, changing: true };
}

/** What is known of the camera. It keeps asking, since a check or its folder can change that at any time. */
function standing() {
  const line = h("p", { role: "status" });
  const ask = async () => {
    if (!line.isConnected) return;
    if (!line.closest("[hidden]")) {
      const reply = await request("rig/camera/standing");
      line.className = reply.tone ?? "soft";
      redraw(line, reply, () => reply.ok === false ? "How the camera stands is not known." : said(reply.words));
    }
    setTimeout(ask, POLL_MS);
  };
  setTimeout(ask);
  return line;
}

/**
 * @param {import("./rig_types.js").Rig} rig
 * @param {(label: string, make: () => Editor, name?: string) => unknown} opens
 * @param {() => void} close
 */
export function cameraSection({ camera, file }, opens, close) {
  const card = (/** @type {unknown[]} */ ...parts) => h("section", { className: "card", "aria-label": "Camera" }, h("h2", {}, "Camera"), parts);
  if (!camera) return file && card(h("p", { className: "soft" }, "An ordinary camera can measure every crack in its view."), row(opens("Add a camera", () => sourceEditor(null, close))));
  const change = file && opens("Change", () => sourceEditor(camera, close), "Change the camera");
  if (camera.simulated) return card(h("p", { className: "soft" }, "The simulator draws its own pictures. Its camera needs no set-up."), change && row(change));
  return card(h("p", {}, `Pictures from: ${camera.source}`), camera.scale && h("p", { className: "soft" }, said(camera.scale)),
    !camera.installed && h("p", { className: "bad" }, "It needs OpenCV, which its set-up installs."),
    camera.missing.length > 0 && h("p", { className: "bad" }, `Still to set up: ${camera.missing.join(", ")}.`), file && standing(),
    file && row(opens("Set the camera up", () => cameraSetup(camera, close)), change));
}
