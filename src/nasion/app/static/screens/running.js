// What stands above and below the stage while a task runs. Neither changes its height, so the keys never move.

import { button, element } from "../dom.js";
import { send } from "../link.js";
import { finish, pause, resume } from "../presenter.js";

/** @typedef {import("../types.js").State} State */
/** @typedef {import("../types.js").Activity} Activity */

/** @param {Activity} activity */
function pausedCard({ paused, waiting }) {
  return element(
    "section",
    { id: "paused", class: "card overlay", role: "alertdialog", "aria-labelledby": "paused-title" },
    element("h1", { id: "paused-title" }, waiting ? "No signal" : "Paused"),
    element("p", { class: "lead" }, paused),
    element(
      "div",
      { class: "row" },
      !waiting && button("resume", "Go on", resume, { class: "primary", "data-focus": "always" }),
      button("leave", "Finish", finish),
    ),
  );
}

/**
 * @param {State} state
 * @param {Activity} activity
 * @param {import("../types.js").TaskScript} script
 */
export function runningPanel(state, activity, script) {
  const { prompt = "", progress, choices = [] } = activity.scene;
  const answers = choices.map((label, number) =>
    button(`answer-${number + 1}`, `${number + 1} ${label}`, () => send("answer", { choice: number })),
  );
  return [
    script.panel?.(state, activity.scene) ??
      element(
        "div",
        { class: "prompt" },
        element("p", { id: "prompt", role: "status" }, prompt),
        element("div", { class: "row" }, answers),
      ),
    progress !== undefined && element("progress", { value: progress, max: 1, "aria-label": "Progress" }),
    activity.paused && pausedCard(activity),
  ];
}

/**
 * @param {State} state
 * @param {Activity} activity
 */
export function runningControls(state, activity) {
  const steering = state.headset?.simulated && state.tasks.find(({ name }) => name === activity.task)?.simulated;
  const note = activity.warning || activity.scene.alert || steering || activity.scene.note || "";
  return [
    element("p", { id: "note", class: activity.warning && "warning", role: "status" }, note),
    button("pause", "Pause (Esc)", () => pause("asked")),
    button("finish", "Finish", finish),
  ];
}

document.addEventListener("keydown", (event) => {
  if (/^[1-9]$/.test(event.key) && !event.repeat) document.getElementById(`answer-${event.key}`)?.click();
});
