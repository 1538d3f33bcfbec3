// The typed text, and the ways to take it elsewhere: copy, save and speak.

import { button, element } from "./dom.js";
import { send } from "./link.js";

const SHOWN = 200; // characters; the line shows their end

/** @type {number | undefined} */
let spoken;

/** @param {string} text */
function tell(text) {
  const note = document.getElementById("note");
  if (note) note.textContent = text;
}

/**
 * @param {string} text
 * @param {string} language
 */
function speak(text, language) {
  // A voice that is not on this computer would send the text to someone's server.
  const voices = speechSynthesis.getVoices().filter((voice) => voice.localService);
  const voice = voices.find(({ lang }) => lang.startsWith(language)) ?? voices[0];
  if (!voice) return tell("This browser has no voice on this computer to speak with.");
  const utterance = new SpeechSynthesisUtterance(text.toLowerCase()); // capitals would be spelt out
  utterance.voice = voice;
  speechSynthesis.cancel();
  speechSynthesis.speak(utterance);
}

/** @param {string} text */
function save(text) {
  const address = URL.createObjectURL(new Blob([text], { type: "text/plain;charset=utf-8" }));
  element("a", { href: address, download: "text.txt" }).click();
  URL.revokeObjectURL(address);
}

/** @param {string} text */
function copy(text) {
  navigator.clipboard.writeText(text).then(
    () => tell("The text is copied."),
    () => tell("The browser did not allow copying. Save the text instead."),
  );
}

/**
 * Speaks what the scene asks for, once, and never what was asked before this page was loaded.
 * @param {import("./types.js").Scene} scene
 */
export function react({ speech, language }) {
  const number = speech?.number ?? 0;
  if (spoken !== undefined && number > spoken) speak(speech.text, language);
  spoken = number;
}

/**
 * @param {import("./types.js").State} state
 * @param {import("./types.js").Scene} scene
 */
export function panel({ text, activity }, scene) {
  if (activity?.stage !== "use") return null;
  return element(
    "div",
    { class: "prompt" },
    element("p", { class: "typed", role: "log" }, element("span", { id: "text" }, text.slice(-SHOWN))),
    element(
      "div",
      { class: "row" },
      button("speak", "Speak", () => speak(text, scene.language)),
      button("copy", "Copy", () => copy(text)),
      button("save", "Save", () => save(text)),
      button("new-text", "New", () => send("new-text"), { title: "Start a new text. This one stays in your folder." }),
    ),
  );
}

speechSynthesis.getVoices(); // browsers only start loading them when first asked
