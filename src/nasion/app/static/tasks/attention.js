import { drawMeter } from "../meter.js";

/** @type {Record<string, string>} None is red, and they differ in lightness too. */
const INKS = { blue: "#4f9dff", yellow: "#ffe14d", green: "#35c26b", white: "#ffffff" };

/** @type {{audio: AudioContext, tone: OscillatorNode, volume: GainNode} | null} */
let sound = null;

/** @type {import("../types.js").TaskScript["draw"]} */
export function draw(stage, { scene, look }) {
  if (scene.meter) return drawMeter(stage, scene.meter, () => "attentive");
  stage.thought = look.thought ?? "";
  if (look.word) stage.write(look.word, stage.centre, 84, INKS[look.ink]);
  else stage.cross();
}

/**
 * A soft tone that rises with attention, and is silent without a signal.
 * @param {import("../types.js").Scene} scene
 */
export function react({ meter, sounding }) {
  if (!sounding || !meter?.now) return halt();
  if (!sound) {
    const audio = new AudioContext();
    sound = { audio, tone: new OscillatorNode(audio), volume: new GainNode(audio, { gain: 0 }) };
    sound.tone.connect(sound.volume).connect(audio.destination);
    sound.tone.start();
  }
  sound.tone.frequency.setTargetAtTime(220 * 2 ** meter.now[0], sound.audio.currentTime, 0.2);
  sound.volume.gain.setTargetAtTime(0.05, sound.audio.currentTime, 0.1);
}

export function halt() {
  sound?.volume.gain.setTargetAtTime(0, sound.audio.currentTime, 0.05);
}
