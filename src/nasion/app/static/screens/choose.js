// Step 3: the tasks.

import { element } from "../dom.js";

const SUITS = { good: "✓ suits", weak: "! may be weak", no: "× unlikely to work", unknown: "? not known" };

/** @param {import("../types.js").TaskInfo} task */
export function suitsBadge({ suits }) {
  return element("span", { class: `verdict ${suits.word}`, title: suits.why }, SUITS[suits.word]);
}

/** @param {import("../types.js").State} state */
export function chooseScreen(state) {
  const cards = state.tasks.map((task, number) =>
    element(
      "a",
      { id: `task-${task.name}`, class: "card", href: `#${task.name}`, "data-focus": number === 0 },
      element("h2", {}, task.title),
      element("p", {}, task.summary),
      element("small", {}, task.flashes ? "The screen flashes" : "No flashing"),
      suitsBadge(task),
    ),
  );
  return [element("h1", {}, "What would you like to do?"), element("div", { class: "columns tasks" }, cards)];
}
