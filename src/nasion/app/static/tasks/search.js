import { root } from "../link.js";
import { COLOURS } from "../stage.js";

const SIZE = 400; // pixels; small enough to take in without moving the eyes
const PAINTS = ["#5f86b3", "#6aa583", "#b39b5f", "#9580b8", "#6aa5a8", "#a3a3a3"];

/** @type {Map<string, ImageBitmap>} Those of one block, decoded before it starts. */
const pictures = new Map();

/** @param {import("../types.js").Step[]} steps */
export async function load(steps) {
  const fetched = steps.map(async ({ look }, place) => {
    if (!look.picture) return [];
    try {
      const response = await fetch(new URL(look.picture, root));
      pictures.set(look.picture, await createImageBitmap(await response.blob()));
      return [];
    } catch {
      return [place];
    }
  });
  return (await Promise.all(fetched)).flat();
}

export function halt() {
  for (const picture of pictures.values()) picture.close();
  pictures.clear();
}

/** @type {import("../types.js").TaskScript["draw"]} */
export function draw(stage, { look }) {
  const size = Math.min(SIZE, stage.height - 20);
  const { x, y } = stage.centre;
  const frame = { x: x - size / 2, y: y - size / 2, width: size, height: size };
  stage.fill(frame, "#3a4048", 0);
  if (stage.spot(frame) && look.target) stage.thought = "target";
  const picture = pictures.get(look.picture);
  if (picture) stage.picture(picture, picture.width, picture.height, frame);
  else if (look.drawing) drawShapes(stage, frame, look.drawing, look.target);
  else stage.cross();
}

/**
 * Circles and squares. In a target, one of them is a star instead.
 * @param {import("../stage.js").Stage} stage
 * @param {import("../stage.js").Box} frame
 * @param {number} seed
 * @param {boolean} target
 */
function drawShapes(stage, frame, seed, target) {
  let state = seed;
  const random = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const place = (/** @type {number} */ spread) => ({
    x: frame.x + frame.width * (0.5 + spread * (random() - 0.5)),
    y: frame.y + frame.height * (0.5 + spread * (random() - 0.5)),
  });
  for (let shape = 0; shape < 8; shape += 1) {
    const [at, size] = [place(0.72), frame.width * (0.12 + 0.14 * random())];
    const box = { x: at.x - size / 2, y: at.y - size / 2, width: size, height: size };
    stage.fill(box, PAINTS[Math.floor(random() * PAINTS.length)], random() < 0.5 ? size : 4);
  }
  if (target) stage.write("★", place(0.3), frame.width * 0.36, COLOURS.doubt);
}
