// The form of a task's settings, or of the app's.

import { element, field } from "../dom.js";
import { send } from "../link.js";

/** @param {import("../types.js").Option} option */
function control({ name, value, choices, multiline }) {
  /** @param {{target: HTMLInputElement}} event */
  const onchange = (event) => send("set", { name, value: event.target.value });
  const attributes = { id: `option-${name}`, onchange };
  if (choices.length) {
    const items = choices.map(([choice, label]) =>
      element("option", { value: choice, selected: choice === value }, label),
    );
    return element("select", attributes, items);
  }
  const text = { ...attributes, maxlength: 4000, spellcheck: "false" };
  return multiline ? element("textarea", { ...text, rows: 4 }, value) : element("input", { ...text, value });
}

/** @param {import("../types.js").Option[]} options */
export function optionFields(options) {
  return options.map((option) => field(option.label, control(option), option.hint));
}
