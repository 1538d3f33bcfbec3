import { root } from "../link.js";
import { drawMeter } from "../meter.js";

const video = document.createElement("video");

/**
 * Fetches a play's clip, and ends its step when the clip does.
 * @param {import("../types.js").Step[]} steps
 */
export async function load(steps) {
  const place = steps.findIndex(({ look }) => look.clip);
  if (place < 0) return [];
  const playable = await new Promise((resolve) => {
    video.oncanplay = () => resolve(true);
    video.onerror = () => resolve(false);
    video.src = new URL(steps[place].look.clip, root).href;
  });
  if (!playable) return [place];
  steps[place].seconds = Math.min(steps[place].seconds, video.duration);
  return [];
}

/** @type {import("../types.js").TaskScript["draw"]} */
export function draw(stage, { scene, look }) {
  if (scene.meter) return drawMeter(stage, scene.meter, (row) => `mood ${row}`);
  stage.thought = look.thought ?? "";
  if (!look.clip) halt();
  else if (video.paused && !video.ended) video.play().catch(() => undefined); // refused only when halted meanwhile
  if (look.clip && video.videoWidth) stage.picture(video, video.videoWidth, video.videoHeight, stage);
  else stage.cross();
}

export function halt() {
  video.pause();
}
