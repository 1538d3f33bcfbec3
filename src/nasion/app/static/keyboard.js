// Draws keys, for the tasks in which a person selects one by looking at it.

import { COLOURS, middle } from "./stage.js";

/**
 * @typedef {object} Key
 * @property {string} name
 * @property {string} label
 * @property {[number, number, number, number]} box left, top, width and height, as shares of the stage
 * @property {boolean} [idle] selecting it does nothing for now
 */

const MARGIN = 12;
const DARK = 0.018;

/**
 * @param {import("./stage.js").Stage} stage
 * @param {Key} key
 * @param {number} gap between keys, in pixels
 */
export function keyBox(stage, { box: [left, top, width, height] }, gap) {
  const [across, down] = [stage.width - 2 * MARGIN, stage.height - 2 * MARGIN];
  return {
    x: MARGIN + left * across + gap / 2,
    y: MARGIN + top * down + gap / 2,
    width: width * across - gap,
    height: height * down - gap,
  };
}

/**
 * @param {import("./stage.js").Stage} stage
 * @param {import("./types.js").Frame} frame with the scene's `keys` and `goal`; its look may name one as `cued` or `chosen`
 * @param {{gap: number, brightness: (key: Key) => number | undefined, steadyLabels?: boolean}} style
 */
export function drawKeys(stage, { scene, look }, { gap, brightness, steadyLabels = false }) {
  for (const key of /** @type {Key[]} */ (scene.keys ?? [])) {
    const box = keyBox(stage, key, gap);
    const level = brightness(key) ?? DARK;
    const size =
      key.label.length > 1 ? Math.min(box.height * 0.36, box.width / 7 + 8) : Math.min(box.height * 0.55, 56);
    stage.light(box, level);
    const inverted = level > 0.5 && !steadyLabels;
    const colour = inverted ? COLOURS.ground : key.idle ? COLOURS.line : COLOURS.text;
    stage.write(key.label, middle(box), size, colour, box.width * 0.8, steadyLabels);
    if (key.name === scene.goal) stage.outline(box, COLOURS.accent, 2); // steady, so it draws no response
    if (key.name === look.cued) stage.outline(box, COLOURS.accent);
    if (key.name === look.chosen) stage.outline(box, COLOURS.good);
  }
}

/**
 * Keys that flash in groups: a step's `lit` names those that are on.
 * @param {import("./stage.js").Stage} stage
 * @param {import("./types.js").Frame} frame
 * @param {number} gap
 */
export function drawFlashes(stage, frame, gap) {
  drawKeys(stage, frame, { gap, brightness: (key) => (frame.look.lit?.includes(key.name) ? 0.85 : undefined) });
}
