// Plays a transmission again. It goes to the speaker alone: nothing here is joined to the microphone.

import { FRAME_MS, FRAME_SAMPLES } from "./format.js";
import { context, isAlarmSounding } from "./speaker.js";

const SAMPLES_PER_MS = FRAME_SAMPLES / FRAME_MS;
/** Under live voice or an alarm, a replay is 12 dB down. */
const GIVING_WAY = 0.25;
const RECOVERY_SECONDS = 0.4;

/**
 * @typedef {object} Progress What `frontend/src/state/player.rs` is told.
 * @property {"loading" | "playing" | "paused" | "ended" | "failed"} state
 * @property {number} position_ms
 * @property {number} length_ms
 * @property {number[]} bars
 * @property {string} error
 */

const volume = new GainNode(context);
volume.connect(context.destination);

/** @type {Promise<Worker> | undefined} */
let prepared;
let number = 0;
/** @type {{ node: AudioWorkletNode, progress: Progress, tell: (change: Partial<Progress>) => void } | undefined} */
let playing;

/** Loads what a replay needs, so that the first one starts as quickly as any other. */
export function prepareReplay() {
  prepared ??= (async () => {
    await context.audioWorklet.addModule(new URL("replay-worklet.js", import.meta.url));
    const worker = new Worker(new URL("replay-worker.js", import.meta.url), { type: "module" });
    worker.onmessage = ({ data }) => data.number === number && take(data);
    worker.onerror = () => {
      prepared = undefined;
      playing?.tell({ state: "failed", error: "The player did not load. Try again." });
    };
    return worker;
  })();
  prepared.catch(() => (prepared = undefined));
  return prepared;
}

/**
 * @param {string} url An AMR-WB file.
 * @param {(json: string) => void} handle Given each `Progress`, until the replay is stopped.
 */
export async function startReplay(url, handle) {
  stopReplay();
  const own = number;
  /** @type {Progress} */
  const progress = { state: "loading", position_ms: 0, length_ms: 0, bars: [], error: "" };
  const tell = (/** @type {Partial<Progress>} */ change) => {
    Object.assign(progress, change);
    // Never from within a call that the console is making.
    queueMicrotask(() => own === number && handle(JSON.stringify(progress)));
  };
  const worker = await prepareReplay().catch(() => undefined);
  if (own !== number) return;
  if (!worker) return tell({ state: "failed", error: "This browser plays sound only over HTTPS, or on localhost." });
  const node = new AudioWorkletNode(context, "replay", { numberOfInputs: 0, outputChannelCount: [1] });
  node.port.onmessage = ({ data }) => {
    const position_ms = Math.floor(data / SAMPLES_PER_MS);
    tell({ position_ms, state: position_ms >= progress.length_ms ? "ended" : progress.state });
    if (isAlarmSounding()) giveWay();
  };
  node.connect(volume);
  playing = { node, progress, tell };
  worker.postMessage({ number, url });
}

export function stopReplay() {
  const next = ++number;
  if (!playing) return;
  playing.node.port.postMessage({ isStopped: true });
  playing.node.disconnect();
  playing = undefined;
  prepared?.then((worker) => worker.postMessage({ number: next }));
}

/** @param {boolean} isPaused */
export function pauseReplay(isPaused) {
  if (playing?.progress.state === "ended") return seekReplay(0);
  playing?.node.port.postMessage({ isPaused });
  playing?.tell({ state: isPaused ? "paused" : "playing" });
}

/** @param {number} milliseconds Where to play on from. */
export function seekReplay(milliseconds) {
  if (!playing || playing.progress.length_ms === 0) return;
  const position_ms = Math.min(milliseconds, playing.progress.length_ms - FRAME_MS);
  playing.node.port.postMessage({ position: position_ms * SAMPLES_PER_MS, isPaused: false });
  playing.tell({ position_ms, state: "playing" });
}

/** Lowers the replay for a moment, so that what is happening now is heard over it. */
export function giveWay() {
  if (!playing) return;
  const { currentTime } = context;
  volume.gain.cancelScheduledValues(currentTime);
  volume.gain.setTargetAtTime(GIVING_WAY, currentTime, 0.01).setTargetAtTime(1, currentTime + RECOVERY_SECONDS, 0.1);
}

/** @param {{ error?: string, frames: number, samples: Int16Array, bars: number[] }} news */
function take({ error, frames, samples, bars }) {
  if (error) return playing?.tell({ state: "failed", error });
  playing?.node.port.postMessage({ samples, length: frames * FRAME_SAMPLES });
  if (playing?.progress.state === "loading") playing.tell({ state: frames > 0 ? "playing" : "ended" });
  playing?.tell({ length_ms: frames * FRAME_MS, bars });
}
