// The frame of the page: navigation, the stop, who is operating, and the warning that data is stale.

import { drawAilments } from "./ailments.js";
import { drawCamera } from "./camera.js";
import { drawCharts, refreshCharts } from "./charts.js";
import { openLine } from "./commands.js";
import { drawDesk } from "./desk.js";
import { $, form, h, redraw, text, toast } from "./dom.js";
import { fetchDownloads } from "./downloads.js";
import { drawFlag } from "./flag.js";
import { drawFollowDesk, drawSource, showFollow } from "./follow.js";
import { guardMoves } from "./keyboard.js";
import { fetchLastReport } from "./last_report.js";
import { showLibrary } from "./library.js";
import { Feed, attempt, drill, hasToken, seat, stop } from "./link.js";
import { showPast } from "./past.js";
import { drawPlayer } from "./player.js";
import { drawPrompt } from "./prompt.js";
import { drawReadouts } from "./readouts.js";
import { drawResult } from "./result.js";
import { showRig } from "./rig.js";
import { showSeries } from "./series.js";
import { showNewTest } from "./specimen.js";
import { showStations } from "./stations.js";
import { drawSupport } from "./support.js";
import { showTraining } from "./training.js";
import { switchSystem, system } from "./units.js";
import { switchUnits } from "./words.js";

const PAGES = { test: refreshCharts, new: showNewTest, follow: showFollow, past: showPast, rig: showRig, library: showLibrary, series: showSeries, training: showTraining, stations: showStations };
const CALLS = { waiting: "your turn", tripped: "tripped", completed: "complete" };
const replay = new URLSearchParams(location.search).get("replay") ?? drill ?? "";
const asked = history.state ?? new URLSearchParams(location.search).get("page");
const tabs = [...document.querySelectorAll("nav button")];
let page = null;
let shownRun = null;
let waiting = false;

function go(name) {
  page = name;
  history.replaceState(name, "");
  for (const other of Object.keys(PAGES)) $(`page-${other}`).hidden = other !== name;
  for (const tab of tabs) tab.setAttribute("aria-current", tab.dataset.page === name ? "page" : "false");
  PAGES[name](go);
}

function applySettings() {
  const theme = localStorage.getItem("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  text($("theme"), theme === "dark" ? "Light" : "Dark");
  text($("units"), `${system()} units`);
  refreshCharts();
}

function change(setting, value) {
  localStorage.setItem(setting, value);
  applySettings();
  switchUnits();
  draw();
}

function drawSeat(state, operating) {
  redraw($("seat"), [state.operator, operating, state.mode === "replay", hasToken()], () => {
    if (state.mode === "replay" || drill) return null;
    if (operating) return "You are operating";
    const who = state.operator ? `${state.operator.name} is operating` : "";
    if (!hasToken()) return ["Watching only", who].filter(Boolean).join("; ");
    const name = h("input", { placeholder: "Your name", required: true, maxLength: 40, "aria-label": "Your name" });
    return [who, form(() => attempt("operator", { name: name.value }), {}, name, " ", h("button", {}, "Take over"))];
  });
}

function drawAlarm(state) {
  const ended = feed.silent && state.over && !state.standing;
  const stale = (feed.silent && !ended) || Boolean(state.stale);
  document.body.classList.toggle("stale", stale);
  $("alarm").hidden = !(stale || ended || state.disk_trouble);
  $("alarm").className = (ended && !state.disk_trouble) ? "calm" : state.disk_trouble ? "long" : "";
  if (state.disk_trouble && (ended || !feed.silent)) text($("alarm"), `RECORDING: ${state.disk_trouble}.${stale ? " These values are old." : ""}`);
  else if (ended) text($("alarm"), `The program has ended. The test is saved in ${state.file}.`);
  else if (feed.gone) text($("alarm"), `This ${drill ? "drill" : "replay"} has been closed. Go back by the name at the top left.`);
  else if (feed.silent && !state.mode) text($("alarm"), "Connecting…");
  else if (feed.silent) text($("alarm"), "NO CONNECTION. These values are old. Reconnecting…");
  else if (state.unknown) text($("alarm"), `NOT KNOWN. ${state.unknown}`);
  else text($("alarm"), "NO DATA from the control process. These values are old.");
}

function drawHeader(state) {
  const replaying = state.mode === "replay";
  const open = state.mode === "live" && !state.over;
  const available = { test: state.mode !== "idle", new: state.standing && !open, follow: state.standing && !open, past: state.standing, library: state.standing, series: state.standing, rig: state.standing && !open, training: state.standing && !open, stations: state.overview };
  for (const tab of tabs) tab.hidden = !available[tab.dataset.page] || ((replaying || Boolean(drill)) && tab.dataset.page !== "test");
  tabs.find((tab) => tab.dataset.page === "test").dataset.calls = open && page !== "test" && CALLS[state.state] || "";
  document.body.classList.toggle("replay", replaying);
  const stoppable = state.can_stop && !(replaying && !state.test_open);
  $("stop").hidden = !(stoppable && hasToken());
  $("no-stop").hidden = !(stoppable ? !hasToken() : open || state.only_reads);
  text($("no-stop"), stoppable ? "This page cannot stop the ram" : "kbdaq cannot stop this frame");
  redraw($("tags"), [replaying, state.simulated, state.origin?.drill?.title, state.test_open], () => [
    replaying && h("span", { className: "tag replay" }, "REPLAY"),
    state.simulated && h("span", { className: "tag" }, state.origin.drill ? "DRILL, SIMULATED" : "SIMULATED"),
    replaying && state.standing && h("a", { href: "./?page=past" }, state.test_open ? "Back to the open test" : "Leave the replay"),
    drill && h("a", { href: "./?page=training" }, state.test_open ? "A real test has begun, which ends the drills. Go to it" : "Leave the drill"),
  ]);
  document.title = `${replaying ? "Replay: " : ""}${state.kb ? "⚑ " : ""}${state.specimen ?? state.station} · kbdaq`;
}

function draw() {
  const { state } = feed;
  drawAlarm(state);
  if (!state.mode) return;
  const operating = hasToken() && (!state.operator || seat.startsWith(state.operator.seat));
  if (page === null && asked in PAGES && asked !== "test" && state.standing && !state.test_open) go(asked);
  else if (state.run !== shownRun && state.run) go("test");
  else if (!state.run && (page === null || page === "test") && state.standing) go(state.first_page);
  shownRun = state.run;
  drawHeader(state);
  drawSeat(state, operating);
  drawSupport(state);
  if (!state.run) return;
  drawReadouts(state);
  drawFlag(state);
  drawPrompt(state, feed.silent || Boolean(state.unknown));
  if (state.mode === "replay") drawPlayer(state, replay || state.main_replay);
  else if (state.following && !state.method) drawFollowDesk(state, operating);
  else drawDesk(state, operating);
  drawAilments(state, operating);
  drawSource(state);
  drawResult(state, go);
  drawCamera(state, replay);
  drawCharts(state, feed.curves, feed.revision);
}

const feed = new Feed(replay, () => {
  // A page in the background gets no animation frames, but must still sound the flag.
  if (document.hidden && feed.state.run) drawFlag(feed.state);
  if (document.hidden && feed.state.run) drawPrompt(feed.state, feed.silent || Boolean(feed.state.unknown));
  fetchLastReport(feed.state);
  if (waiting) return;
  waiting = true;
  requestAnimationFrame(() => { waiting = false; draw(); });
});

for (const tab of tabs) {
  tab.onclick = () => {
    if (tab.dataset.page !== page) history.pushState(tab.dataset.page, "");
    go(tab.dataset.page);
  };
}
addEventListener("popstate", ({ state }) => tabs.some((tab) => tab.dataset.page === state && !tab.hidden) && go(state));
$("stop").onclick = stop;
addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || event.repeat) return;
  if (!$("stop").hidden) stop();
  else if (!$("no-stop").hidden) toast(`${$("no-stop").textContent}. Use the frame's own stop.`);
}, true);
addEventListener("hashchange", () => location.reload());
$("theme").onclick = () => change("theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
$("units").onclick = () => change("units", switchSystem());
guardMoves(toast);
openLine();
fetchDownloads();
applySettings();
