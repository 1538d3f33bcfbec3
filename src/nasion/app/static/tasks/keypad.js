import { drawKeys } from "../keyboard.js";

export { panel, react } from "../typing.js";

const BRIGHTEST = 0.8;

/** @type {import("../types.js").TaskScript["draw"]} */
export function draw(stage, frame) {
  const { scene, look, seconds } = frame;
  /** @param {import("../keyboard.js").Key} key */
  const brightness = ({ name }) => {
    if (!look.moving) return undefined;
    // From the frame's time, so that a dropped frame or another screen rate changes no frequency.
    const [hertz, phase] = scene.flicker[name];
    return (BRIGHTEST * (1 + Math.sin(2 * Math.PI * hertz * seconds + phase))) / 2;
  };
  drawKeys(stage, frame, { gap: 40, brightness, steadyLabels: true });
}
