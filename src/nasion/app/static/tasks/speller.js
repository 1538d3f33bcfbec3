import { drawFlashes } from "../keyboard.js";

export { panel, react } from "../typing.js";

/** @type {import("../types.js").TaskScript["draw"]} */
export function draw(stage, frame) {
  drawFlashes(stage, frame, 16);
}
