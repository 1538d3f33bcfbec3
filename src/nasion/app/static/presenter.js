// The one frame loop. It draws the running task, and tells the server what each frame really showed.

import { keepAwake } from "./awake.js";
import { byId } from "./dom.js";
import { clock, send } from "./link.js";
import { FrameRate, Player } from "./player.js";
import { Stage } from "./stage.js";

const REPORT_EVERY = 0.03; // seconds, for a simulated person, who must hear of a frame before responding to it
const PATCH_SECONDS = 0.04;
const PATCH_SIZE = 48;

const canvas = /** @type {HTMLCanvasElement} */ (byId("stage"));
export const stage = new Stage(canvas);
const rate = new FrameRate();

/** @type {import("./types.js").State | null} */
let state = null;
/** @type {import("./types.js").TaskScript | null} */
let script = null;
/** @type {Player | null} */
let player = null;
/** The play that is loading or playing; 0 for none. */
let playId = 0;
/** Set by this page, so that stopping never waits for the server. */
let held = false;
let stale = true;
let report = emptyReport();
let reportedAt = 0;
let lastSight = "";

function emptyReport() {
  /** @type {{drawn: [number, number][], seen: [number, number, string][], frames: number, dropped: number}} */
  const empty = { drawn: [], seen: [], frames: 0, dropped: 0 };
  return empty;
}

/**
 * @param {import("./types.js").State | null} newState
 * @param {import("./types.js").TaskScript | null} newScript of the running task
 */
export function present(newState, newScript) {
  if (script && newScript !== script) {
    halt();
    script.halt?.();
  }
  if (!newScript) held = false;
  state = newState;
  script = newScript;
  canvas.hidden = !script;
  keepAwake(Boolean(script));
  stale = true;
}

/** @param {{id: number, steps: import("./types.js").Step[]}} message */
export async function play({ id, steps }) {
  playId = id;
  if (document.hidden) pause("hidden");
  if (held) return halt();
  const broken = (await script?.load?.(steps)) ?? [];
  if (playId === id) player = new Player(id, steps, broken);
}

/** Ends the play, so that the next frame shows no stimulus. */
export function halt() {
  if (!playId) return;
  sendReport(performance.now() / 1000, true);
  playId = 0;
  player = null;
  stale = true;
  script?.halt?.();
}

/** @param {"asked" | "hidden"} reason */
export function pause(reason) {
  if (!script) return;
  held = true;
  send("pause", { reason });
  halt();
}

export function finish() {
  held = true;
  send("finish");
  halt();
}

export function resume() {
  held = false;
  send("resume");
}

/**
 * @param {number} time
 * @param {boolean} over whether the play has ended
 */
function sendReport(time, over) {
  if (!clock.ready) return;
  const hertz = rate.period ? 1 / rate.period : 0;
  send("frames", { ...report, play: playId, over, until: clock.onServer(time), hertz });
  report = emptyReport();
  reportedAt = time;
}

/** @param {number} milliseconds the frame's own time */
function frame(milliseconds) {
  requestAnimationFrame(frame);
  const time = milliseconds / 1000;
  const dropped = rate.add(time);
  if (!script || !state?.activity || !clock.ready) return;
  if (player) {
    report.frames += 1;
    report.dropped += player.index < 0 ? 0 : dropped;
    if (player.advance(time, rate.period)) {
      stale = true;
      if (player.step) report.drawn.push([player.index, clock.onServer(time)]);
      else halt();
    }
  }
  paint(state, script, time);
  const simulated = state.headset?.simulated;
  const sight = `${stage.brightness} ${stage.thought}`;
  if (simulated && sight !== lastSight) report.seen.push([clock.onServer(time), stage.brightness, stage.thought]);
  lastSight = sight;
  if (report.drawn.length || (simulated && time - reportedAt >= REPORT_EVERY)) sendReport(time, false);
}

/**
 * @param {import("./types.js").State} state
 * @param {import("./types.js").TaskScript} script
 * @param {number} time
 */
function paint(state, script, time) {
  const look = player?.step?.look ?? {};
  const seconds = player ? time - player.began : 0;
  const patch = state.options.some(({ name, value }) => name === "photodiode" && value === "yes");
  if (!(stale || look.moving || patch)) return;
  stale = false;
  stage.clear();
  script.draw(stage, { scene: state.activity?.scene ?? {}, look, seconds });
  if (state.headset?.simulated) stage.showGaze();
  if (patch) {
    const lit = player?.step?.marked && seconds < PATCH_SECONDS;
    const corner = { x: 0, y: stage.height - PATCH_SIZE, width: PATCH_SIZE, height: PATCH_SIZE };
    stage.fill(corner, lit ? "white" : "black", 0);
  }
}

/** @param {{x: number, y: number} | null} gaze */
function lookAt(gaze) {
  stage.gaze = gaze;
  stale ||= Boolean(state?.headset?.simulated);
}

canvas.addEventListener("pointermove", (event) => lookAt({ x: event.offsetX, y: event.offsetY }));
canvas.addEventListener("pointerleave", () => lookAt(null));
new ResizeObserver(() => {
  stage.fit();
  stale = true;
  if (script && state) paint(state, script, performance.now() / 1000);
}).observe(canvas);
document.addEventListener("visibilitychange", () => document.hidden && pause("hidden"));
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") pause("asked");
  if (script && state?.headset?.simulated && stage.steer(event.key)) {
    event.preventDefault();
    stale = true;
  }
});
requestAnimationFrame(frame);
