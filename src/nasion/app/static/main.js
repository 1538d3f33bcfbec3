// Shows the screen that the server's state and the address call for.

import { button, byId, element, refresh } from "./dom.js";
import { connect, send } from "./link.js";
import { halt, play, present } from "./presenter.js";
import { chooseScreen } from "./screens/choose.js";
import { connectScreen } from "./screens/connect.js";
import { runningControls, runningPanel } from "./screens/running.js";
import { settingsScreen } from "./screens/settings.js";
import { showSignal, signalScreen } from "./screens/signal.js";
import { taskScreen } from "./screens/task.js";

/** @typedef {import("./types.js").State} State */

const STEPS = { connect: "1 Connect", signal: "2 Signal", choose: "3 Tasks", settings: "Settings" };

/** @type {State | null} */
let state = null;
/** @type {Record<string, import("./types.js").TaskScript>} */
const scripts = {};
let shownPlace = "";
// Scripts load in the background, and messages must keep their order all the same.
let inOrder = Promise.resolve();

/** @param {State} state */
function place(state) {
  const asked = location.hash.slice(1);
  if (state.activity) return state.activity.task;
  if (!state.headset) return asked === "settings" ? asked : "connect";
  return Object.hasOwn(STEPS, asked) || state.tasks.some((task) => task.name === asked) ? asked : "signal";
}

/**
 * @param {State} state
 * @param {string} here
 */
function header(state, here) {
  const links = Object.entries(STEPS).map(([name, label]) => {
    const open = state.headset || name === "connect" || name === "settings";
    const current = name === here || (name === "choose" && !(here in STEPS));
    return element(
      "a",
      { id: `to-${name}`, href: open ? `#${name}` : false, "aria-current": current && "step" },
      label,
    );
  });
  return [element("strong", {}, "nasion"), element("nav", { "aria-label": "Steps" }, links), headsetBadge(state)];
}

/** @param {State} state */
function headsetBadge({ headset }) {
  if (headset?.simulated) return element("span", { class: "badge simulated" }, "Simulated person, not real EEG");
  return headset && element("span", { class: "badge" }, headset.name);
}

function render() {
  if (!state) return;
  const now = state;
  const here = place(now);
  const { activity } = now;
  if (here !== shownPlace) {
    shownPlace = here;
    send("traces", { wanted: here === "signal" });
    if (here === "connect") send("scan");
    if (activity) history.replaceState(null, "", `#${here}`);
    if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
    scrollTo(0, 0);
  }
  document.body.className = activity ? "running" : "";
  const script = activity && scripts[activity.task];
  present(now, script);
  refresh(byId("header"), [here, now.headset, !activity], () => (activity ? [] : header(now, here)));
  if (activity && script) {
    script.react?.(activity.scene);
    refresh(byId("screen"), [activity, now.text], () => runningPanel(now, activity, script));
    // A click is lost if its button is built anew meanwhile, and a meter's scene changes several times a second.
    const notes = [activity.task, activity.warning, activity.scene.alert, activity.scene.note, now.text];
    refresh(byId("footer"), [now.headset, notes], () => [headsetBadge(now), ...runningControls(now, activity)]);
    return;
  }
  refresh(byId("footer"), null, () => []);
  const task = now.tasks.find(({ name }) => name === here);
  const screen = { connect: connectScreen, signal: signalScreen, choose: chooseScreen, settings: settingsScreen }[here];
  refresh(byId("screen"), [here, now], () => (task ? taskScreen(now, task) : (screen?.(now) ?? [])));
}

/**
 * Covers the page with a message, when this tab cannot go on.
 * @param {string} title
 * @param {string} text
 * @param {HTMLElement} [action]
 */
function standAside(title, text, action) {
  const typed = state?.text;
  state = null;
  shownPlace = "";
  present(null, null);
  document.body.className = "";
  for (const id of ["header", "footer"]) refresh(byId(id), null, () => []);
  refresh(byId("screen"), title, () => [
    element("h1", {}, title),
    element("p", { class: "lead" }, text),
    action,
    typed && element("p", { class: "typed whole" }, typed),
  ]);
}

/** @param {State} newState */
async function update(newState) {
  for (const { name } of newState.tasks) scripts[name] ??= await import(`./tasks/${name}.js`);
  const connected = newState.headset && state?.connecting && !newState.connecting && !newState.problem;
  if (connected) history.replaceState(null, "", "#signal");
  state = newState;
  render();
}

/** @param {(message: any) => unknown} handler */
function queued(handler) {
  return (/** @type {any} */ message) => {
    inOrder = inOrder.then(() => handler(message)).then(() => undefined, reportError);
  };
}

addEventListener("hashchange", render);
connect({
  state: queued((message) => update(message.state)),
  play: queued((message) => void play(message)),
  halt: queued(halt),
  signal: showSignal,
  elsewhere: queued(() => {
    const action = button("take-over", "Use this tab", () => send("control"), { class: "primary", "data-focus": true });
    standAside("nasion is open in another tab", "Only one tab can be in control.", action);
  }),
  closed: queued(() =>
    standAside(
      "nasion has stopped",
      "Your text and recordings are saved. If “nasion app” is still running, load this page again. " +
        "Otherwise run it, and open the address that it prints.",
    ),
  ),
});
