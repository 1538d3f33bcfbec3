// Builds the page's elements. Text only ever becomes text nodes, so nothing that a user typed is markup.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @param {string} tag
 * @param {Record<string, any>} attributes those that start with "on" are listeners
 * @param {...(Child | Child[])} children
 * @returns {HTMLElement}
 */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) node.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat()) if (child) node.append(child);
  return node;
}

/**
 * @param {string} id
 * @param {string} label
 * @param {() => void} onclick
 * @param {Record<string, any>} attributes
 */
export function button(id, label, onclick, attributes = {}) {
  return element("button", { id, type: "button", onclick, ...attributes }, label);
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {string} hint
 */
export function field(label, control, hint = "") {
  return element("label", { class: "field" }, element("span", {}, label), control, hint && element("small", {}, hint));
}

/** @param {string} text */
export function problem(text) {
  return text ? element("p", { class: "notice bad", role: "alert", id: "problem" }, text) : null;
}

/** @param {string[]} lines */
export function list(lines, tag = "ul") {
  return element(
    tag,
    {},
    lines.map((line) => element("li", {}, line)),
  );
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {WeakMap<HTMLElement, string>} */
const shown = new WeakMap();

/**
 * Builds `parent`'s content anew if `facts` have changed, and keeps the focus and what was typed or opened.
 * @param {HTMLElement} parent
 * @param {unknown} facts
 * @param {() => Child[]} build
 */
export function refresh(parent, facts, build) {
  const key = JSON.stringify(facts);
  if (shown.get(parent) === key) return;
  shown.set(parent, key);
  const focused = parent.contains(document.activeElement) ? document.activeElement?.id : undefined;
  const inputs = [...parent.querySelectorAll("input"), ...parent.querySelectorAll("textarea")];
  const typed = inputs.filter((input) => input.value !== input.defaultValue);
  const opened = [...parent.querySelectorAll("details[open]")];
  parent.replaceChildren(...element("div", {}, ...build()).childNodes);
  for (const old of typed) {
    const input = document.getElementById(old.id);
    if (input instanceof HTMLInputElement || input instanceof HTMLTextAreaElement) input.value = old.value;
  }
  for (const old of opened) document.getElementById(old.id)?.setAttribute("open", "");
  const again = focused ? document.getElementById(focused) : null;
  const first = document.activeElement === document.body ? parent.querySelector("[data-focus]") : null;
  const next = parent.querySelector("[data-focus=always]") ?? again ?? first;
  if (next instanceof HTMLElement) next.focus({ preventScroll: true });
}
