// Past tests: the list, and what can be done with one.

import { amending } from "./amending.js";
import { $, button, fill, h, kb, row, toast } from "./dom.js";
import { attempt, hasToken, request } from "./link.js";
import { reopening } from "./reopen.js";
import { downloads, figures } from "./result.js";
import { reviewing } from "./review.js";
import { shelving, unlikeLibrary } from "./shelving.js";
import { testList } from "./test_list.js";
import { newest } from "./turns.js";
import { amount } from "./units.js";
import { uploader } from "./upload.js";

const chosen = h("section", { className: "card", id: "chosen", hidden: true });
let list;
let asked;

export async function play(file, train) {
  const reply = await attempt("replays", { file, train });
  if (reply) location.href = `?replay=${reply.replay}`;
}

export function openTest(go, file) {
  asked = file;
  go("past");
}

async function details(place, file, go) {
  const [name, current] = [encodeURIComponent(file), newest("details")];
  place.hidden = false;
  fill(place, h("p", {}, h("progress"), ` Opening ${file}…`));
  const about = await request(`tests/${name}/about`, undefined, false, "details");
  if (!current()) return;
  place.hidden = about.ok === false;
  if (about.ok === false) return toast(about.message);
  const { result, test } = about;
  fill(place, h("h2", {}, test.file), result.damage && h("p", { className: "warning" }, result.damage), unlikeLibrary(about),
    reviewing(name, about, () => showPast(go, test.file)),
    h("div", { className: "columns" }, figures(result), h("section", { className: "card" }, downloads(test.file),
      (test.can_go_on || test.can_unload) && hasToken()
        && reopening(test.file, test.can_go_on ? "Go on with this beam" : "Open it to unload or retract", test.addresses, () => go("test")))),
    hasToken() && [amending(name, result, about, () => showPast(go, test.file)), shelving(name, about, () => showPast(go, test.file))]);
  place.scrollIntoView({ block: "start" });
}

export function showPast(go, opened = asked) {
  asked = undefined;
  if (!list) {
    const head = [["Date", "started"], ["Specimen", "specimen"], ["Series", "series"], ["Method", "method"], ["Outcome", "outcome"], [kb(), "kb"], ["Peak", "peak_kN"], ["Remarks"], [""]];
    list = testList(head, (test) => (test.error || test.unread
      ? ["", test.file, "", "", test.outcome ?? "being read…", "", "", test.error ?? "", !test.error && button("Open", () => details(chosen, test.file, go))]
      : [test.started.slice(0, 16).replace("T", " "), [test.specimen ?? test.file, " ", test.simulated && h("small", { className: "tag" }, "simulated")], test.series ?? "",
        test.method ?? "", test.outcome, test.kb?.toFixed(2) ?? "–", amount(test.peak_kN, "force"),
        [test.remarks,
          [test.warning, test.left_at_kN && `Closed with ${amount(test.left_at_kN, "force")} on the beam.`].map((words) => words && h("div", { className: "bad" }, words))],
        row(button("Open", () => details(chosen, test.file, go)), button("Replay", () => play(test.file, false)), button("Train", () => play(test.file, true)))]));
    fill($("page-past"), h("h1", {}, "Past tests"), row(list.search, list.shelf, button("Statistics and reports of a series", () => go("series"))), chosen,
      h("section", { className: "card", id: "tests" }, list.element), hasToken() && uploader((file) => showPast(go, file)));
  }
  list.refresh();
  newest("details");
  chosen.hidden = true;
  if (opened) details(chosen, opened, go);
}
