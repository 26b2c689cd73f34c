// @ts-check
// The camera's set-up: a picture, the scale, the beam's edge and midspan, and the check. Each step saves by itself.

import { markedPicture } from "./camera_marks.js";
import { confirm } from "./desk.js";
import { button, field, fill, form, h, redraw, row, text } from "./dom.js";
import { request } from "./link.js";
import { withUnit } from "./rig_types.js";
import { unit } from "./units.js";
import { labelled, message, quantityInput, said } from "./words.js";

/**
 * @typedef {import("./rig_types.js").Camera} Camera
 * @typedef {import("./camera_marks.js").Outline} Outline
 *
 * @typedef {Partial<Asked> & Pick<Asked, "camera" | "on_beam" | "held">} Progress until it is first asked for, only these are known
 * @typedef {import("./link.js").Schemas["CameraProgress"]} Asked
 */

const POLL_MS = 300;
const status = () => h("div", { role: "status", className: "stack" });
const soft = (/** @type {string} */ words) => h("p", { className: "soft" }, said(words));

/** @param {{message: string, key?: string, in_a_form?: string}} refusal about a key of the rig file */
export const forThePage = (refusal) => labelled(refusal, refusal.key?.replace(/^camera\.(\w)/, (_, first) => first.toUpperCase()));

/**
 * @template {import("./link.js").Answer<object>} Answer
 * @param {HTMLElement} where shows the wait, and a refusal
 * @param {Promise<Answer>} asked
 */
async function send(where, asked, waiting = "") {
  fill(where, waiting && h("p", {}, h("progress"), ` ${waiting}`));
  const reply = await asked;
  fill(where, reply.ok === false && h("p", { className: "bad" }, forThePage(reply)));
  return reply.ok === false ? null : /** @type {import("./link.js").Taken<Answer>} */ (reply);
}

/**
 * A button that takes pictures, with the place where it tells how that goes.
 * @param {import("./link.js").Schemas["Step"]["step"]} step
 * @param {string} label
 * @param {string} ending the label of the button that stops it
 */
function shutter(step, label, ending = "Cancel") {
  const [refusal, news] = [status(), status()];
  const start = button(label, () => send(refusal, request("rig/camera/start", { step })));
  const stop = button(ending, () => send(refusal, request("rig/camera/stop", {})), { hidden: true });
  /** @param {Progress} now */
  const show = ({ step: running, last, doing, remark, problem, camera }) => {
    const own = running === step;
    start.disabled = Boolean(running) || !camera.installed;
    stop.hidden = !own;
    const [going, aside, fault] = own ? [doing, remark, ""] : ["", "", last === step && problem];
    redraw(news, [going, aside, fault], () => [going && h("p", {}, h("progress"), " ", h("b", {}, going)), aside && h("p", { className: "soft" }, aside), fault && h("p", { className: "bad" }, fault)]);
  };
  return { buttons: [start, stop], news: [refusal, news], show };
}

function scaleStep() {
  const [onBeam, held] = [shutter("on_beam", "Take the target on the beam"), shutter("held", "Collect pictures for the lens", "That is enough")];
  const [bar, thickness] = [h("input", { value: "254 mm", required: true }), h("input", { placeholder: "such as 6 mm", required: true })];
  const lengths = [bar, thickness].map((input) => {
    const length = quantityInput(input);
    // A bare number must keep its meaning through a switch of units.
    input.addEventListener("change", () => length.set(input.value && withUnit(input.value, "length")));
    return length;
  });
  const typed = h("input", { required: true, "aria-label": "Length of a pixel", placeholder: "0.25 mm/px or 0.01 in/px" });
  const [present, flat, count, result] = [h("p"), h("span", { className: "good" }), h("span"), status()];
  const papers = row("Print the target at 100 %:", [["a4", "A4"], ["letter", "Letter"]].map(([paper, name]) => h("a", { href: `api/rig/camera/target.pdf?paper=${paper}`, download: "" }, name)));
  const file = h("a", { href: "api/rig/camera/calibration.toml", download: "" }, "Download the calibration");
  const [calibrate, forget] = [h("button", { className: "primary" }, "Calibrate"), button("Forget these pictures", () => send(result, request("rig/camera/forget", {})), { className: "quiet" })];
  const fit = async () => {
    const [barLength, plate] = lengths.map((length) => length.read());
    const found = await send(result, request("rig/camera/calibrate", { bar: barLength, thickness: plate }), "Calibrating…");
    if (found) fill(result, h("p", { className: found.notes.length ? "" : "good" }, message`Saved. ${found.summary}`), found.notes.map((/** @type {string} */ note) => h("p", { className: "warning" }, said(note))));
  };
  const useTyped = () => send(result, request("rig/camera/scale", { scale: /[a-z]/i.test(typed.value) ? typed.value : `${typed.value} ${unit("length").name}/px` }));
  const type = () => (file.hidden ? useTyped() : confirm(result, "This replaces the calibration from the target, with its correction of the lens.", "Yes, replace it", useTyped));
  const element = h("fieldset", {}, h("legend", {}, "2. Scale and lens"), present, papers,
    soft("Glue it to a flat plate, and stand that flat against the beam's side."), row(onBeam.buttons, flat), onBeam.news,
    soft("Then hold it near each end and corner of the picture, tilted by about 30°."), row(held.buttons, count), held.news,
    form(fit, { className: "fields" }, field("The bar measures", bar), field("Thickness, with the plate", thickness), calibrate), row(file, forget),
    h("details", {}, h("summary", { className: "soft" }, "Or type a scale"), form(type, { className: "row" }, typed, h("button", {}, "Use this scale"))), result);
  /** @param {Progress} now */
  const show = (now) => {
    for (const one of [onBeam, held]) one.show(now);
    redraw(present, now.camera.scale, () => now.camera.scale && h("span", { className: "good" }, message`✓ ${now.camera.scale}.`));
    text(flat, now.on_beam ? "✓ Found" : "");
    text(count, now.held.length ? `${now.held.length} kept` : "");
    calibrate.disabled = !now.on_beam;
    forget.hidden = !now.on_beam && !now.held.length;
    file.hidden = !now.camera.calibrated;
    papers.hidden = !now.camera.installed;
  };
  return { element, show };
}

/**
 * @param {Camera} camera
 * @param {() => void} moved
 */
function marksStep(camera, moved) {
  const result = status();
  const [edge, midspan] = [camera.edge, camera.midspan].map((value) => h("input", { type: "number", step: "any", value: value ?? "" }));
  const read = () => ({ edge: edge.value ? Number(edge.value) : null, midspan: midspan.value ? Number(midspan.value) : null });
  const save = async () => { if (await send(result, request("rig/camera/marks", read()))) fill(result, h("p", { className: "good" }, "✓ Saved.")); };
  const unsaved = () => {
    fill(result, h("p", { className: "soft" }, "Not saved yet."));
    moved();
  };
  const element = h("fieldset", {}, h("legend", {}, "3. The beam's edge and midspan"),
    soft("In the picture, click where midspan meets the beam's tension face. If midspan is out of view, type its column."),
    form(save, { className: "fields", oninput: unsaved }, field("Edge: pixel row", edge), field("Midspan: pixel column", midspan), h("button", {}, "Save the marks")), result);
  /**
   * @param {number} column
   * @param {number} line
   */
  const click = (column, line) => {
    [midspan.value, edge.value] = [column, line];
    unsaved();
  };
  const differ = (/** @type {Camera} */ saved) => (read().edge ?? saved.edge) !== saved.edge || (read().midspan ?? saved.midspan) !== saved.midspan;
  return { element, read, click, differ };
}

function checkStep() {
  const [check, result] = [shutter("check", "Check the unloaded beam"), status()];
  const element = h("fieldset", {}, h("legend", {}, "4. Check"), soft("Take the target away, and set the light as it will be in the test."), row(check.buttons), check.news, result);
  /**
   * @param {Progress} now
   * @param {boolean} unsaved the marks that are shown are not those that it would check
   */
  const show = (now, unsaved) => {
    const survey = !unsaved && now.survey;
    check.show(now);
    check.buttons[0].disabled ||= unsaved;
    redraw(result, survey, () => survey && [h("p", { className: survey.good ? "good" : "bad" }, message`${survey.good ? "✓" : "✕"} ${survey.verdict}`), survey.advice.map((words) => h("p", {}, said(words)))]);
  };
  return { element, show };
}

/**
 * @param {Camera} camera
 * @param {() => void} close
 * @returns {import("./rig_types.js").Editor}
 */
export function cameraSetup(camera, close) {
  /** @type {Progress} */
  let now = { camera, on_beam: null, held: [] };
  let [stamp, drawn, asked, asking] = ["", "", -POLL_MS, false];
  const draw = () => {
    const calibrating = now.last === "on_beam" || now.last === "held";
    const all = { ...marks.read(), onBeam: calibrating ? now.on_beam : null, held: calibrating ? now.held : [] };
    if (drawn !== (drawn = JSON.stringify([stamp, all]))) picture.draw(all);
  };
  const [marks, scale, check, take] = [marksStep(camera, show), scaleStep(), checkStep(), shutter("picture", "Take a picture")];
  const picture = markedPicture(marks.click);
  const [about, lost, installing, blank] = [h("p", { className: "soft" }), h("p", { className: "bad" }), status(), h("p", { className: "camera-blank soft" }, "No picture yet.")];
  const install = button("Install OpenCV", async () => {
    install.disabled = true;
    await send(installing, request("rig/install", { name: "camera" }), "Installing. This takes a minute or two…");
    install.disabled = false;
  }, { className: "primary" });

  function show() {
    for (const one of [take, scale]) one.show(now);
    check.show(now, marks.differ(now.camera));
    text(closing, marks.differ(now.camera) ? "Close, without the new marks" : "Close");
    const taken = now.picture && `Taken ${new Date(1000 * now.picture.time).toLocaleString()}.`;
    text(about, [taken, now.description && `From ${now.description}.`].filter(Boolean).join(" "));
    install.hidden = now.camera.installed;
    blank.hidden = Boolean(stamp);
    draw();
  }

  async function ask() {
    if (asking || performance.now() < asked + POLL_MS) return;
    [asking, asked] = [true, performance.now()];
    const reply = await request("rig/camera/progress", {});
    text(lost, reply.ok === false ? reply.message : "");
    if (reply.ok !== false) now = reply;
    const fresh = now.picture && now.picture.stamp !== stamp && await request("rig/camera/picture");
    if (fresh && fresh.url) {
      picture.show(fresh);
      ({ stamp } = fresh);
    }
    show();
    asking = false;
  }

  const closing = button("Close", () => {
    request("rig/camera/stop", {});
    close();
  });
  const first = h("fieldset", {}, h("legend", {}, "1. Picture"), soft("Point the camera squarely at the beam's side, level, with the tension face at the bottom. Lock its focus and exposure."),
    row(install, take.buttons), installing, take.news);
  const element = h("section", { className: "card" }, h("h2", {}, "Setting the camera up"), lost,
    h("div", { className: "columns" }, h("div", { className: "stack camera-view" }, blank, picture.element, about), h("div", { className: "stack" }, first, scale.element, marks.element, check.element)),
    row(closing));
  show();
  return { element, changing: true, show: ask };
}
