// A task's own page: how it went, what to do, and the warning that comes before anything flashes.

import { button, element, list, problem } from "../dom.js";
import { root, send } from "../link.js";
import { suitsBadge } from "./choose.js";
import { optionFields } from "./options.js";

function seizureWarning() {
  return element(
    "section",
    { id: "warning", class: "notice doubt" },
    element("h2", { tabindex: -1, "data-focus": true }, "Flashing light can cause seizures"),
    element("p", {}, "This can happen even to people who have never had one."),
    list([
      "Do not go on if you, or anyone who can see the screen, has epilepsy or has ever reacted to flashing light.",
      "Use a lit room. If you cannot press a key, have someone with you who can.",
      "Press Escape to stop at once. Stop if you feel dizzy, sick or strange, or if your sight changes.",
    ]),
    element(
      "div",
      { class: "row" },
      button("accept", "I understand, and want to go on", () => send("accept"), { class: "primary" }),
      element("a", { class: "button", href: "#choose" }, "Choose a task without flashing"),
    ),
  );
}

/** @param {import("../types.js").Outcome} outcome */
function outcomeCard({ good, title, lines }) {
  return element(
    "section",
    { id: "outcome", class: `notice ${good ? "good" : "bad"}`, role: "status" },
    element("h2", {}, title),
    lines.map((line) => element("p", {}, line)),
  );
}

/** @param {import("../types.js").Outcome} outcome */
function galleryOf({ gallery }) {
  const figures = gallery.map(({ url, caption }) =>
    element(
      "figure",
      {},
      element("img", { src: new URL(url, root), alt: "", loading: "lazy" }),
      element("figcaption", {}, caption),
    ),
  );
  return figures.length ? element("div", { id: "gallery", class: "gallery" }, figures) : null;
}

/**
 * @param {import("../types.js").State} state
 * @param {import("../types.js").TaskInfo} task
 */
export function taskScreen(state, task) {
  const outcome = state.outcome?.task === task.name ? state.outcome : null;
  const title = element("h1", {}, task.title);
  if (task.flashes && !state.warned) return [title, seizureWarning()];
  const actions = task.actions.map(({ stage, label }, number) =>
    button(`start-${stage}`, label, () => send("start", { task: task.name, stage }), {
      class: number === 0 && "primary",
      "data-focus": number === 0,
    }),
  );
  const guide = element(
    "section",
    { class: "card wide" },
    element("h2", {}, "How it works"),
    list(task.instructions, "ol"),
    !task.flashes && element("p", {}, "Nothing flashes in this task."),
    state.headset?.simulated && element("p", { class: "simulated-hint" }, task.simulated),
    element("p", {}, suitsBadge(task), " ", task.suits.why),
  );
  return [
    element("div", { class: "title-row" }, title, element("div", { class: "row" }, actions)),
    problem(state.problem),
    outcome ? outcomeCard(outcome) : element("p", { id: "status", class: "lead" }, task.status),
    task.files &&
      element(
        "div",
        { id: "files", class: "notice row" },
        element("p", {}, task.files),
        button("look-again", "Look again", () => send("refresh")),
      ),
    outcome && galleryOf(outcome),
    element("div", { class: "columns" }, guide, element("section", { class: "card" }, optionFields(task.options))),
  ];
}
