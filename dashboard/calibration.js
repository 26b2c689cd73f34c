// @ts-check
// The calibration wizard. Its points are kept in the browser until they are stored, so a reload loses none.

import { button, field, fill, form, h, row, table, text } from "./dom.js";
import { request } from "./link.js";
import { present } from "./meters.js";
import { fine, withUnit } from "./rig_types.js";
import { unit } from "./units.js";
import { either, inUnits, message, said, unitsQuery } from "./words.js";

/**
 * @typedef {import("./link.js").Schemas["Captured"]} Point
 * @typedef {{run: number, points: Point[], adjust: boolean, backwards: boolean, at?: string}} Work
 * @typedef {import("./link.js").Schemas["Judged"]} Judgement
 * @typedef {import("./link.js").Schemas["CalibrationReview"]} Review
 */

/** @type {Review} What is drawn when the service gives no review, so that points can still be removed. */
const UNJUDGED = { found: null, left: null, adjusted: false, fitted: null, warnings: [], missing: "These points have not been judged." };
const ADVICE = {
  length: message`Put the gauge on a micrometer. Go through the travel that a test uses, such as ${either("0 to 2 mm in steps of 0.5 mm", "0 to 0.08 in, in steps of 0.02 in")}, and back, for the hysteresis. The values must rise as a crack opens or the beam sags.`,
  force: "Load the cell against a reference, with the frame's own controls. Begin each run at 0, take at least five forces, and come back down to 0, for the hysteresis and the return to zero.",
  stroke: "Set a dial gauge or gauge blocks against the ram, and jog it. The values must rise towards the beam. The stroke is only verified here: its scale is in the device's settings.",
};

/**
 * @param {import("./rig_types.js").Channel} channel
 * @param {Review} review
 */
function verdicts(channel, { found, left, adjusted }) {
  if (!left) return null;
  const size = channel.kind === "force" ? 1e3 : 1;
  const both = adjusted ? [found, left] : [left];
  /** @param {number | null} value */
  const amount = (value) => (value === null ? "not measured" : fine(value / size, channel.unit));
  /**
   * @param {string} name
   * @param {(judged: Judgement) => unknown} cell
   */
  const line = (name, cell) => [name, ...both.map((judged) => (judged ? cell(judged) : "no calibration"))];
  return table(["", ...(adjusted ? ["As found", "As left"] : ["As found, and left"])], [
    line("Largest error", (judged) => `${amount(judged.error)}. Above zero, ${judged.percent.toFixed(2)} % of the reading`),
    line("Hysteresis", (judged) => amount(judged.hysteresis)), line("Repeatability", (judged) => amount(judged.repeatability)), line("Resolution", (judged) => amount(judged.resolution)),
    line("Result", (judged) => [h("b", { className: judged.passed ? "good" : "bad" }, message`${judged.passed ? "✓" : "✕"} ${judged.verdict}`), judged.shortfalls.map((words) => h("div", { className: "soft" }, said(words)))]),
  ]);
}

/**
 * The printed record, in the viewer's units.
 * @param {string} record
 * @param {string} label
 */
export const recordLink = (record, label, className = "") => inUnits(h("a", { className, download: "" }, label), (link) => { link.href = `api/rig/calibrations/${encodeURIComponent(record)}.pdf?${unitsQuery()}`; });

/**
 * Why the service did not take the points. If the channel was changed meanwhile, with both versions.
 * @param {{message: string, outdated?: import("./outdated.js").Outdated}} reply
 * @param {unknown} cure
 */
function refusal({ message, outdated }, cure) {
  if (!outdated) return h("p", { className: "bad" }, said(message));
  return h("div", { className: "stack outdated", role: "alert" }, h("p", { className: "bad" }, `Not stored: someone changed ${outdated.what} after this calibration began.`),
    table(["", "Saved now", "When it began"], outdated.differences.map(({ key, saved, yours }) => [key, saved, yours])), cure);
}

/** @typedef {Pick<import("./link.js").Schemas["Signed"], "by" | "reference" | "uncertainty" | "due" | "version">} Signature */

/** @param {(signed: Signature) => void} store */
function signature(store) {
  const before = JSON.parse(localStorage.getItem("calibrated-by") ?? "{}");
  const due = new Date();
  due.setFullYear(due.getFullYear() + 1);
  const inputs = {
    by: h("input", { required: true, maxLength: 120, value: before.by ?? "" }),
    reference: h("input", { required: true, maxLength: 200, placeholder: "Its serial or certificate" }),
    uncertainty: h("input", { maxLength: 40 }),
    due: h("input", { type: "date", required: true, value: due.toISOString().slice(0, 10) }),
  };
  const [submit, missing] = [h("button", { className: "primary" }, "Store the calibration"), h("span", { className: "soft" })];
  const checked = h("div");
  const element = form(() => {
    localStorage.setItem("calibrated-by", JSON.stringify({ by: inputs.by.value }));
    store({ by: inputs.by.value, reference: inputs.reference.value, uncertainty: inputs.uncertainty.value, due: inputs.due.value });
  }, { className: "stack", onkeydown: (/** @type {KeyboardEvent} */ event) => { if (event.key === "Enter" && event.target !== submit) event.preventDefault(); } }, h("div", { className: "fields settings" }, field("Your name *", inputs.by), field("Reference used *", inputs.reference),
    field("Its uncertainty, if certified", inputs.uncertainty), field("Next due *", inputs.due)), checked, row(submit, missing));
  return { element, checked, submit, missing, uncertainty: inputs.uncertainty };
}

/**
 * @param {import("./rig_types.js").Rig} rig
 * @param {import("./rig_types.js").Channel} channel
 * @param {() => void} close
 * @returns {import("./rig_types.js").Editor}
 */
export function calibrationWizard(rig, channel, close) {
  const key = `calibration ${rig.file} ${channel.name} ${channel.fingerprint}`;
  /** @returns {Work} */
  const fresh = () => ({ run: 1, points: [], adjust: !channel.calibrated, backwards: false });
  /** @type {Work} */
  let work = JSON.parse(localStorage.getItem(key) ?? "null") ?? fresh();
  const size = channel.kind === "force" ? 1e3 : 1;
  const [live, shownUnit, title, status, runs, points, judged, stored] = [h("output", { className: "big" }), h("span"), h("b"), h("div", { role: "status" }), row(), h("div"), h("div", { className: "stack" }), h("div", { role: "status" })];
  const reference = h("input", { required: true, inputMode: "decimal", autocomplete: "off", "aria-label": "The reference shows" });
  const capture = h("button", { className: "primary" }, "Capture");
  const body = () => ({ channel: channel.name, fingerprint: channel.fingerprint, file: rig.file, ...channel.began, points: work.points, adjust: work.adjust, backwards: work.backwards });
  const signed = signature(store);

  /** @param {Signature} more */
  async function store(more) {
    const reply = await request("rig/calibrations", { ...body(), ...more });
    if (reply.ok === false) {
      const stillGood = reply.outdated && await update({});
      if (reply.outdated && !stillGood) {
        fill(stored);
        return judged.scrollIntoView({ block: "nearest" });
      }
      fill(stored, refusal(reply, row(button("Store it all the same", () => store({ ...more, version: reply.outdated?.version })), h("span", { className: "soft" }, "The points still hold. A newer calibration would be replaced."))));
      return stored.scrollIntoView({ block: "nearest" });
    }
    localStorage.removeItem(key);
    Object.assign(wizard, { finished: true, changing: false });
    fill(element, h("h2", {}, `The calibration of ${channel.name} is stored`), h("p", {}, "Put the sensor back in its place."),
      row(recordLink(reply.record, "Print the record", "button"), button("Done", close, { className: "primary" })));
  }

  inUnits(signed.uncertainty, (input) => { input.placeholder = `Such as ${channel.kind === "force" ? "0.25 %" : either("0.002 mm", "0.0001 in")}`; });
  let asked = 0;

  /**
   * @param {Partial<Work>} change
   * @returns {Promise<boolean>} the points were judged
   */
  async function update(change) {
    work = { ...work, ...change };
    work.points.sort((a, b) => a.run - b.run);
    localStorage.setItem(key, JSON.stringify(work));
    text(title, `Run ${work.run}${work.run > 2 ? ", to check the new scale" : " of 2"}`);
    const turn = ++asked;
    const review = await request("rig/calibrations/review", body());
    if (turn === asked) {
      draw(review.ok === false ? UNJUDGED : review);
      if (review.ok === false) fill(judged, refusal(review, h("p", {}, "These points no longer hold. Close this, and calibrate again.")));
    }
    return review.ok !== false;
  }

  /** @param {Review} review */
  function draw(review) {
    const count = (/** @type {number} */ run) => new Set(work.points.filter((point) => point.run === run).map((point) => point.reference)).size;
    const last = review.adjusted && (!review.missing || count(3)) ? 4 : 2;
    fill(runs, work.run < last && button(work.run === 2 ? "Check the new scale with two more runs" : `Go on to run ${work.run + 1}`, () => { update({ run: work.run + 1 }); reference.focus(); }, { disabled: count(work.run) < 3 }),
      work.run > 1 && button(`Back to run ${work.run - 1}`, () => update({ run: work.run - 1 }), { className: "quiet" }),
      work.points.length > 0 && button("Begin again", () => fill(status, h("p", { className: "warning" }, "Drop all these points?"), row(button("Yes, drop them", () => { fill(status); update(fresh()); }), button("No", () => fill(status)))), { className: "quiet" }));
    /**
     * @param {Judgement | null} judgement
     * @param {Point} point
     */
    const error = (judgement, point) => {
      const found = judgement?.rows.filter(({ run }) => run === point.run)[work.points.filter(({ run }) => run === point.run).indexOf(point)];
      return found ? fine(found.error / size, channel.unit) : "";
    };
    fill(points, work.points.length > 0 && table(["Run", "Reference", "Error as found", ...(review.adjusted ? ["Error as left"] : []), ""], work.points.map((point) => [
      point.run, fine(point.reference / size, channel.unit), error(review.found, point), ...(review.adjusted ? [error(review.left, point)] : []),
      button("Remove", () => update({ points: work.points.filter((other) => other !== point) }), { className: "quiet" })])));
    /**
     * @param {"adjust" | "backwards"} what
     * @param {string} words
     */
    const tick = (what, words) => h("label", {}, h("input", { type: "checkbox", checked: work[what], onchange: () => update({ [what]: !work[what], run: Math.min(work.run, 2) }) }), ` ${words}`);
    fill(judged, review.warnings.map((words) => h("p", { className: "warning" }, said(words))),
      review.fitted && h("p", {}, "The best straight line: ", review.fitted, ". At present: ", channel.calibration, "."),
      review.fitted && channel.calibrated && channel.adjustable && tick("adjust", "Adjust the scale to this line"),
      review.fitted && channel.kind === "length" && tick("backwards", "My micrometer counts down as a crack would open"), verdicts(channel, review));
    fill(signed.checked, review.warnings.length > 0 && h("label", { className: "warning" }, h("input", { type: "checkbox", required: true }), " I have checked the warning above, and the points are right"));
    signed.submit.disabled = Boolean(review.missing);
    text(signed.missing, review.missing ?? "");
  }

  async function take() {
    if (capture.disabled) return;
    const { run } = work;
    capture.disabled = true;
    fill(status, h("p", {}, h("progress"), " Keep it still…"));
    const reply = await request("rig/capture", { channel: channel.name, reference: withUnit(reference.value, channel.unit), first: !work.points.some((point) => point.run === run) });
    capture.disabled = false;
    fill(status, reply.ok === false && refusal(reply, null));
    reference.focus();
    if (reply.ok === false) return;
    reference.value = "";
    // A zero that was removed is replaced where it stood, whichever run is in hand.
    const lacksZero = channel.kind === "force" && reply.reference === 0 && work.points.find((point, n) => point.reference !== 0 && point.run !== work.points[n - 1]?.run);
    const point = { run, reference: Number(reply.reference), raw: reply.raw, resolution: reply.resolution };
    await update({ points: lacksZero ? [{ ...point, run: lacksZero.run }, ...work.points] : [...work.points, point], at: new Date().toLocaleString() });
  }

  const advice = ADVICE[!channel.adjustable ? "stroke" : channel.kind === "force" ? "force" : "length"];
  const element = h("section", { className: "card", id: "wizard" }, row(h("h2", {}, `Calibrating ${channel.name}`), live), h("p", { className: "soft" }, said(advice)),
    form(take, { className: "row capture" }, title, h("span", {}, "The reference shows"), reference, shownUnit, capture), status, runs,
    h("div", { className: "columns" }, judged, points), signed.element, stored, row(button("Close", close), h("span", { className: "soft" }, "This browser keeps the points until they are stored.")));
  if (work.points.length) fill(status, h("p", { className: "warning" }, `Points from ${work.at} are waiting. If the sensor has been moved since, press Begin again.`));
  update({});
  const show = (/** @type {import("./rig_types.js").Meters} */ meters) => {
    text(live, present(channel, meters.channels?.[channel.name]));
    if (shownUnit.textContent && shownUnit.textContent !== unit(channel.unit).name) update({});
    text(shownUnit, unit(channel.unit).name);
  };
  const wizard = { element, changing: channel.adjustable, show };
  return wizard;
}
