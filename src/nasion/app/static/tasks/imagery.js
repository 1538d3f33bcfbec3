import { COLOURS } from "../stage.js";

const SIDES = ["left", "rest", "right"];

/** @type {import("../types.js").TaskScript["draw"]} */
export function draw(stage, { scene, look }) {
  if (scene.balance !== undefined) return drawFeedback(stage, scene, look.chosen);
  stage.thought = look.thought ?? "";
  // One small letter where the eyes already are: an arrow would draw them aside, and the decoder would learn that.
  if (look.letter) stage.write(look.letter, stage.centre, 44);
  else stage.cross();
}

/**
 * @param {import("../stage.js").Stage} stage
 * @param {import("../types.js").Scene} scene `balance` runs from -1 for left to 1 for right
 * @param {string | undefined} chosen
 */
function drawFeedback(stage, { balance, selections }, chosen) {
  const { x, y } = stage.centre;
  const reach = Math.min(stage.width / 2 - 200, 300);
  SIDES.forEach((side, place) => {
    const third = { x: (place * stage.width) / 3, y: 0, width: stage.width / 3, height: stage.height };
    if (stage.spot(third)) stage.thought = side;
    if (side === "rest") return;
    const middle = x + (place - 1) * (reach + 95);
    const box = { x: middle - 75, y: y - 50, width: 150, height: 100 };
    stage.fill(box, side === chosen ? COLOURS.good : COLOURS.key);
    stage.write(side, { x: middle, y }, 34, side === chosen ? COLOURS.ground : COLOURS.text);
  });
  stage.fill({ x: x - reach, y: y - 28, width: 2 * reach, height: 56 }, COLOURS.key);
  const width = Math.abs(balance) * reach;
  stage.fill({ x: balance < 0 ? x - width : x, y: y - 28, width, height: 56 }, COLOURS.accent, 4);
  stage.cross();
  stage.write(selections.join("  "), { x, y: y + 120 }, 24, COLOURS.quiet, stage.width - 80);
}
