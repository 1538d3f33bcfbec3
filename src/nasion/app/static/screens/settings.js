import { element, problem } from "../dom.js";
import { optionFields } from "./options.js";

/** @param {import("../types.js").State} state */
export function settingsScreen(state) {
  const facts = [
    { label: "Everything is saved in", text: state.folder },
    { label: "A program on this computer can listen at", text: state.receivers },
  ];
  return [
    element("h1", { tabindex: -1, "data-focus": true }, "Settings"),
    element("p", { class: "lead" }, "Other programs can be told of everything that you select."),
    problem(state.problem),
    element(
      "div",
      { class: "columns" },
      element("section", { class: "card" }, optionFields(state.options)),
      element(
        "dl",
        { class: "card" },
        facts.flatMap(({ label, text }) => [element("dt", {}, label), element("dd", {}, element("code", {}, text))]),
      ),
    ),
  ];
}
