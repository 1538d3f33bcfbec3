// Step 1: a stream, a board or a simulated person.

import { button, byId, element, field, problem, refresh } from "../dom.js";
import { send } from "../link.js";

/** @typedef {import("../types.js").State} State */

let chosenBoard = "";

/** @param {string} id */
function typed(id) {
  return /** @type {HTMLInputElement} */ (byId(id)).value.trim();
}

/** @param {object} request */
function connectTo(request) {
  send("connect", { ...request, electrodes: typed("electrodes") });
}

/** @param {State} state */
function streamsCard({ streams, unavailable }) {
  const found = (streams ?? []).map(({ id, name, detail }, number) => {
    const choice = button(`stream-${number}`, name, () => connectTo({ kind: "stream", name: id }), { class: "choice" });
    choice.append(element("small", {}, detail));
    return choice;
  });
  const none = "None was found. Start your headset’s own program, and switch on its LSL stream.";
  return element(
    "section",
    { class: "card" },
    element("h2", {}, "A headset that is streaming"),
    element("p", {}, unavailable || (!streams ? "Looking…" : found.length ? "Choose yours." : none)),
    found,
    !unavailable && button("scan", "Look again", () => send("scan")),
  );
}

/** @param {State} state */
function boardCard({ boards, unavailable, lastConnection }) {
  const title = element("h2", {}, "A headset on USB or Bluetooth");
  if (!boards.length) return element("section", { class: "card" }, title, element("p", {}, unavailable));
  chosenBoard ||= lastConnection.kind === "board" ? lastConnection.name : boards[0].name;
  const settings = () => boards.find(({ name }) => name === chosenBoard)?.settings ?? [];
  const fields = element("div");
  const showFields = () =>
    refresh(fields, chosenBoard, () =>
      settings().map(({ name, hint }) => {
        const input = element("input", { id: `board-${name}`, value: lastConnection.settings?.[name] });
        return field(name[0].toUpperCase() + name.slice(1).replaceAll("_", " "), input, hint);
      }),
    );
  const onchange = () => {
    chosenBoard = typed("board");
    showFields();
  };
  const connect = () => {
    const given = settings().map(({ name }) => [name, typed(`board-${name}`)]);
    connectTo({ kind: "board", name: chosenBoard, settings: Object.fromEntries(given) });
  };
  const names = boards.map(({ name, title }) =>
    element("option", { value: name, selected: name === chosenBoard }, title),
  );
  showFields();
  return element(
    "section",
    { class: "card" },
    title,
    field("Model", element("select", { id: "board", onchange }, names)),
    fields,
    button("connect-board", "Connect", connect),
  );
}

function simulatedCard() {
  return element(
    "section",
    { class: "card" },
    element("h2", {}, "No headset"),
    element("p", {}, "Try it with a simulated person, who looks where your mouse points."),
    button("simulate", "Use a simulated person", () => connectTo({ kind: "simulated" })),
    button("simulate-blank", "Use one who does not respond", () => connectTo({ kind: "unresponsive" }), {
      class: "plain",
    }),
  );
}

/** @param {State} state */
export function connectScreen(state) {
  const electrodes = element("input", { id: "electrodes", value: state.lastConnection.electrodes });
  const status = state.headset ? `“${state.headset.name}” is connected.` : "Put it on, and switch it on.";
  return [
    element("h1", { tabindex: -1, "data-focus": true }, "Connect your headset"),
    element("p", { class: "lead", role: "status" }, state.connecting ? "Connecting…" : status),
    problem(state.problem),
    element(
      "fieldset",
      { class: "columns", disabled: state.connecting },
      streamsCard(state),
      boardCard(state),
      simulatedCard(),
    ),
    element(
      "details",
      { id: "naming", open: Boolean(state.lastConnection.electrodes) },
      element("summary", {}, "I placed the electrodes myself"),
      field("Their places, in the order of the channels", electrodes, "For example: Fz, Cz, Pz, Oz, P3, P4, O1, O2"),
    ),
  ];
}
