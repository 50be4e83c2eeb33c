// The audio context that plays, its output devices, and the console's tones.

import { SAMPLE_RATE } from "./format.js";
import { report } from "./devices.js";

const NOTE_ATTACK_SECONDS = 0.01;
/** A context that is allowed to run takes a moment to start. */
const START_PATIENCE_MS = 500;

/** At the rate of the voice, so that the browser does the resampling. */
export const context = new AudioContext({ sampleRate: SAMPLE_RATE, latencyHint: "interactive" });

/** @type {Map<string, AudioBufferSourceNode>} */
const repeating = new Map();

const reportState = () => report({ is_held_back: context.state !== "running" });
context.addEventListener("statechange", reportState);
setTimeout(reportState, START_PATIENCE_MS);
resumeOnGesture(context);

/** @param {AudioContext} held A context that the browser may hold back until the page is used. */
export function resumeOnGesture(held) {
  for (const gesture of ["pointerdown", "pointerup", "keydown"]) {
    addEventListener(gesture, () => held.state === "running" || held.resume(), { capture: true });
  }
}

/** @param {string} id Empty, or of a device that has gone, for the system's own choice. */
export function chooseSpeaker(id) {
  const output = /** @type {{ setSinkId?: (id: string) => Promise<void> }} */ (context);
  output.setSinkId?.(id).catch(() => id && chooseSpeaker(""));
}

/**
 * Plays nothing while sound is held back: by the first click it would be old news.
 * @param {Float32Array} hertz One for each note. 0 is a rest.
 * @param {number} seconds Of each note.
 * @param {number} volume From 0 to 1.
 */
export function playNotes(hertz, seconds, volume) {
  if (context.state === "running") compose(hertz, seconds, volume).start();
}

/**
 * Plays notes over and over, with no timer for a hidden tab to slow.
 * @param {string} name Replaces what was repeating under this name.
 * @param {Float32Array} hertz Empty for silence.
 * @param {number} seconds
 * @param {number} volume
 */
export function repeatNotes(name, hertz, seconds, volume) {
  repeating.get(name)?.stop();
  repeating.delete(name);
  if (hertz.length === 0) return;
  const source = compose(hertz, seconds, volume);
  source.loop = true;
  source.start();
  repeating.set(name, source);
}

export function isAlarmSounding() {
  return repeating.size > 0;
}

/**
 * @param {Float32Array} hertz
 * @param {number} seconds
 * @param {number} volume
 */
function compose(hertz, seconds, volume) {
  const length = Math.round(seconds * SAMPLE_RATE);
  const buffer = context.createBuffer(1, length * hertz.length, SAMPLE_RATE);
  const samples = buffer.getChannelData(0);
  for (let index = 0; index < samples.length; index++) {
    const time = (index % length) / SAMPLE_RATE;
    const envelope = Math.min(time / NOTE_ATTACK_SECONDS, 1 - time / seconds);
    samples[index] = volume * envelope * Math.sin(2 * Math.PI * hertz[Math.floor(index / length)] * time);
  }
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(context.destination);
  return source;
}
