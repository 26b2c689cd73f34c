// The training page: replays that ask questions, and drills on the simulator.

import { $, button, h, redraw } from "./dom.js";
import { attempt } from "./link.js";
import { play } from "./past.js";
import { said } from "./words.js";

const tile = (title, words, action) => h("section", { className: "card" }, h("h2", {}, title), h("p", {}, said(words)), action);

export async function showTraining() {
  const [catalogue, tests] = await Promise.all([attempt("catalogue"), attempt("list?search=example-simulated")]);
  if (!catalogue || !tests) return;
  const drill = async (name) => {
    const reply = await attempt(`drills/${encodeURIComponent(name)}`, {});
    if (reply) location.href = `?drill=${reply.drill}`;
  };
  if (tests.unread) setTimeout(() => $("page-training").hidden || showTraining(), 1000);
  redraw($("page-training"), [catalogue.drills, tests.tests], () => [h("h1", {}, "1. Watch and answer"),
    h("p", { className: "soft" }, "The replay stops wherever an operator has to act or judge. Any past test can be used: press Train in its row."),
    h("div", { className: "tiles" }, tests.tests.filter((test) => test.example).map((test) =>
      tile(test.specimen, "An example made by the simulator.", button("Start", () => play(test.file, true), { "aria-label": `Train on ${test.specimen}` })))),
    h("h1", {}, "2. Drills"),
    h("p", { className: "soft" }, "A simulated beam with the real controls, at ten times real speed. The real ram never moves, and each trainee has a drill of their own. Finish the test for the debrief."),
    h("div", { className: "tiles" }, catalogue.drills.map(({ name, source, error }) => (error ? h("p", { className: "warning" }, error)
      : tile(source.title, source.briefing, button("Start", () => drill(name), { "aria-label": `Start drill: ${source.title}` })))))]);
}
