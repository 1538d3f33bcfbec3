// Step 2: live traces, and a head with each electrode's state.

import { byId, element, list, refresh } from "../dom.js";
import { COLOURS, Stage } from "../stage.js";
import { suitsBadge } from "./choose.js";

/** @typedef {import("../types.js").Signal} Signal */

const SECONDS = 5;
const ROW_MICROVOLTS = 120;
const MOST_ROWS = 16;
const MOST_NAMED = 24; // on the head; more would overlap
const LABEL_WIDTH = 190;

/** @type {Record<string, [string, string]>} A sign goes with each colour, for those who cannot tell them apart. */
const LOOKS = { good: [COLOURS.good, "✓"], noisy: [COLOURS.doubt, "!"], "mains hum": ["#d3b2ff", "≈"] };

/** @type {number[][]} */
let history = [];

/** @param {string} word */
function lookOf(word) {
  return word ? (LOOKS[word] ?? ["#ffa896", "×"]) : [COLOURS.quiet, "…"];
}

/** @param {import("../types.js").State} state */
export function signalScreen(state) {
  history = [];
  const tasks = state.tasks.map((task) => element("li", {}, task.title, suitsBadge(task)));
  return [
    element(
      "div",
      { class: "title-row" },
      element("h1", {}, "Check the signal"),
      element("a", { id: "continue", class: "button primary", href: "#choose", "data-focus": true }, "Continue"),
    ),
    element("div", { id: "advice", role: "status" }, element("p", { class: "notice" }, "Listening…")),
    element(
      "div",
      { class: "signal" },
      element("canvas", { id: "traces", role: "img", "aria-label": "The last five seconds of each electrode" }),
      element("canvas", { id: "head", role: "img", "aria-label": "The electrodes on a head, seen from above" }),
    ),
    element("h2", {}, "What these electrodes suit"),
    element("ul", { class: "suits" }, tasks),
  ];
}

/** @param {string} id */
function cleared(id) {
  const stage = new Stage(/** @type {HTMLCanvasElement} */ (byId(id)));
  stage.fit();
  stage.clear();
  return stage;
}

/** @param {Signal} signal */
function drawTraces({ electrodes, rate }) {
  const stage = cleared("traces");
  const { context } = stage;
  const byNeed = [...electrodes.keys()].sort(
    (a, b) => +(electrodes[a].word === "good") - +(electrodes[b].word === "good"),
  );
  const rows = electrodes.length > MOST_ROWS ? byNeed.slice(0, MOST_ROWS) : [...electrodes.keys()];
  const height = stage.height / rows.length;
  const step = (stage.width - LABEL_WIDTH) / (SECONDS * rate);
  context.font = `${Math.min(17, height * 0.8)}px system-ui, sans-serif`;
  context.textBaseline = "middle";
  rows.forEach((row, place) => {
    const { name, word } = electrodes[row];
    const [colour, sign] = lookOf(word);
    const y = (place + 0.5) * height;
    context.fillStyle = COLOURS.text;
    context.fillText(name, 12, y, 56);
    context.fillStyle = colour;
    context.fillText(`${sign} ${word}`, 74, y, LABEL_WIDTH - 80);
    context.strokeStyle = word === "good" ? COLOURS.quiet : colour;
    context.beginPath();
    history[row].forEach((microvolts, sample) => {
      const swing = Math.max(-0.6, Math.min(0.6, microvolts / ROW_MICROVOLTS));
      context.lineTo(stage.width - (history[row].length - sample) * step, y - swing * height);
    });
    context.stroke();
  });
}

/** @param {Signal} signal */
function drawHead({ electrodes }) {
  const stage = cleared("head");
  const { context, centre } = stage;
  const placed = electrodes.flatMap(({ place, ...rest }) => (place ? [{ place, ...rest }] : []));
  const reach = Math.max(1.08, ...placed.map(({ place }) => Math.hypot(...place)));
  const radius = (Math.min(stage.width, stage.height) / 2 - 26) / reach;
  context.strokeStyle = COLOURS.line;
  context.lineWidth = 3;
  context.beginPath();
  context.arc(centre.x, centre.y, radius, -Math.PI / 2 + 0.15, (3 * Math.PI) / 2 - 0.15);
  context.lineTo(centre.x, centre.y - radius * 1.17);
  context.closePath();
  context.stroke();
  const size = placed.length > MOST_NAMED ? 8 : Math.min(19, radius / 7);
  for (const { name, word, place } of placed) {
    const at = { x: centre.x + place[0] * radius, y: centre.y - place[1] * radius };
    const [colour, sign] = lookOf(word);
    stage.fill(
      { x: at.x - size, y: at.y - size, width: 2 * size, height: 2 * size },
      colour,
      word === "good" ? size : 3,
    );
    stage.write(placed.length > MOST_NAMED ? sign : name, at, Math.max(size * 0.8, 11), COLOURS.ground, 1.8 * size);
  }
  if (!placed.length) stage.write("Places not known", centre, 17, COLOURS.quiet);
}

/** @param {Signal} signal */
export function showSignal(signal) {
  if (!document.getElementById("traces")) return;
  history = signal.traces.map((row, place) => [...(history[place] ?? []), ...row].slice(-SECONDS * signal.rate));
  drawTraces(signal);
  drawHead(signal);
  if (!signal.advice.length && signal.electrodes.some(({ word }) => !word)) return;
  refresh(byId("advice"), signal.advice, () => [
    signal.advice.length
      ? element("div", { class: "notice doubt" }, list(signal.advice))
      : element("p", { class: "notice good" }, "Every electrode looks good."),
  ]);
}
