// @ts-check
// The camera in a test or a replay: its picture, with each crack drawn over it.

import { $, button, h, kb, redraw, row, table } from "./dom.js";
import { amount, clock, number, system, unit } from "./units.js";
import { words } from "./words.js";

/** @typedef {import("./link.js").Schemas["DrawnPicture"]} Picture */
/** @typedef {import("./link.js").Schemas["CrackView"]} Camera */
/** @typedef {import("./link.js").Schemas["TestState"]} State */

const MARK = "#ffd75e";
const caption = h("span", { className: "legend" });
const canvas = h("canvas", { role: "img" });
const view = h("div", { className: "plot" }, canvas);
const figure = h("figure", { id: "crack-picture", className: "card", hidden: true }, h("figcaption", {}, h("h2", {}, "Camera"), caption), view);

/** @type {{run: string, image: HTMLImageElement, picture: Picture} | null} */
let shown = null;
let wanted = "";
let loading = false;
let missing = false;
/** @type {[State, string] | null} */
let latest = null;

function paint() {
  const [width, height] = [canvas.width = view.clientWidth * devicePixelRatio, canvas.height = view.clientHeight * devicePixelRatio];
  canvas.style.cssText = "width: 100%; height: 100%";
  const pen = canvas.getContext("2d");
  if (!pen || !shown) return;
  const { image, picture } = shown;
  const size = Math.min(width / image.width, height / image.height);
  const [wide, high] = [size * image.width, size * image.height];
  const [left, top, letter] = [(width - wide) / 2, (height - high) / 2, 1.05 * devicePixelRatio * parseFloat(getComputedStyle(canvas).fontSize)];
  pen.drawImage(image, left, top, wide, high);
  Object.assign(pen, { font: `600 ${letter}px system-ui`, textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  const cracks = picture.cracks.filter(({ path }) => path.length).toSorted((a, b) => a.path[0][0] - b.path[0][0]);
  let [taken, level] = [-Infinity, 0];
  for (const crack of cracks) {
    const points = crack.path.map(([x, y]) => [left + x * wide, top + y * high]);
    for (const [colour, thickness] of [["#000", 5], [MARK, 2.5]]) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: Number(thickness) * devicePixelRatio });
      pen.beginPath();
      for (const [x, y] of points) pen.lineTo(x, y);
      pen.stroke();
    }
    const label = `${crack.number}: ${amount(crack.width_mm, "width")}`;
    const [foot, half] = [points.reduce((a, b) => (a[1] > b[1] ? a : b)), pen.measureText(label).width / 2 + letter / 4];
    const x = Math.min(Math.max(foot[0], half), width - half);
    level = x - half < taken ? (level + 1) % 3 : 0;
    const y = Math.min(foot[1] + letter, height - letter) - 1.5 * letter * level;
    pen.fillStyle = MARK;
    pen.fillRect(x - half, y - 0.7 * letter, 2 * half, 1.4 * letter);
    pen.fillStyle = "#000";
    pen.fillText(label, x, y);
    taken = x + half;
  }
  canvas.setAttribute("aria-label", `The beam at ${clock(picture.time_s)}, with ${cracks.length} crack${cracks.length === 1 ? "" : "s"} marked`);
}

/**
 * @param {State} state
 * @param {Picture | null} picture
 * @param {string} replay
 */
async function fetched({ run }, picture, replay) {
  if (!picture) return null;
  const image = new Image();
  image.src = `api/picture?${new URLSearchParams({ file: picture.file, run, replay })}`;
  return image.decode().then(() => ({ run, image, picture }), () => null);
}

/**
 * One picture is on its way at a time, and its cracks are drawn only with it.
 * @param {State} state
 * @param {Camera} camera
 * @param {string} replay
 */
async function load(state, camera, replay) {
  const picture = (state.done || state.closed) && camera.kept ? camera.kept : camera.picture;
  if (loading || wanted === `${state.run} ${picture?.file}`) return;
  [loading, wanted] = [true, `${state.run} ${picture?.file}`];
  const found = await fetched(state, picture, replay);
  missing = Boolean(picture) && !found;
  const before = shown?.run === state.run && picture && shown.picture.time_s <= picture.time_s ? shown : null;
  shown = found ?? (before?.picture.file === camera.kept?.file ? before : await fetched(state, camera.kept, replay));
  loading = false;
  paint();
  if (latest) drawCamera(...latest);
}

/**
 * @param {State} state
 * @param {Camera} camera
 */
function remarks(state, { trouble, picture, interval_s: interval }) {
  const old = shown && !(state.done || state.closed) && state.time_s - shown.picture.time_s > 10 + 3 * (interval ?? 0);
  return [
    shown && [`picture of ${clock(shown.picture.time_s)}${old ? ", which is old" : ""}`, old],
    !picture && !trouble && ["waiting for the first picture", false],
    missing && ["the pictures are not beside the recording, which holds only its key pictures", false],
    shown?.picture.withheld && [`withheld: ${words(shown.picture.withheld)}`, true],
    trouble && [`✕ ${words(trouble)}`, true],
  ].filter((remark) => Array.isArray(remark));
}

/** @param {Camera} camera */
function crackList({ cracks, picture, against_lvdt: check }) {
  /** @param {number} crack */
  const width = (crack) => picture?.cracks.find((one) => one.number === crack)?.width_mm;
  const apart = check && `${amount(Math.abs(check.last_mm), "width")} ${check.last_mm < 0 ? "less" : "more"}`;
  return cracks.length > 0 && [
    h("h2", {}, "Cracks, by the camera"),
    table(["No.", "Place", unit("width").name, kb()], cracks.map((crack) => [crack.number, words(crack.place), number(width(crack.number), "width"), number(crack.kb, "ratio")])),
    check && (check.apart_now
      ? h("p", { className: "warning" }, `The camera reads ${apart} than LVDT 1 on the same crack. Check the LVDT, its microscope reading, and the camera's scale.`)
      : h("p", { className: check.apart ? "warning" : "soft" }, `LVDT 1 and the camera have differed by ${amount(check.rms_mm, "width")} (RMS of ${check.pictures} pictures).`)),
  ];
}

/**
 * @param {State} state
 * @param {string} replay
 */
export function drawCamera(state, replay) {
  const { camera } = state;
  latest = [state, replay];
  if (!figure.isConnected) $("charts")?.append(figure);
  figure.hidden = !camera;
  $("charts")?.classList.toggle("with-camera", Boolean(camera));
  redraw($("cracks"), [camera?.cracks, camera?.picture?.file, camera?.against_lvdt, system()], () => camera && crackList(camera));
  if (!camera) return;
  load(state, camera, replay);
  const said = remarks(state, camera);
  redraw(caption, [said, system()], () => {
    paint();
    return said.map(([text, bad]) => h("small", { className: bad ? "bad" : "" }, text));
  });
}

/**
 * What the camera makes of a crack that is to be read with the microscope. It never enters it by itself.
 * @param {HTMLElement} place
 * @param {Camera | null} camera
 * @param {string} gauge
 * @param {(text: string) => void} fillIn
 */
export function drawProposal(place, camera, gauge, fillIn) {
  const proposal = camera?.proposals[gauge];
  redraw(place, [proposal, system()], () => proposal && row(h("span", { className: "soft" }, words(proposal.words)),
    proposal.width_mm !== null && button("Fill in", () => fillIn(number(proposal.width_mm, "width")))));
}

new ResizeObserver(paint).observe(view);
