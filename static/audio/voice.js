// Joins the socket's worker to the worklets, and passes the console's commands to each.

import { showLevel } from "./devices.js";
import { CALL_TAG_BYTES } from "./format.js";
import { microphone, want } from "./microphone.js";
import { giveWay } from "./replay.js";
import { aside } from "./second-speaker.js";
import { context } from "./speaker.js";

/** A replay gives way to live voice whose peak is above this. */
const AUDIBLE = 0.02;

/** @type {Worker | undefined} */
let worker;
/** @type {Promise<{ playback: MessagePort, capture: MessagePort }> | undefined} */
let worklets;

/**
 * Keeps `/voice` open until `closeVoice`. It connects once there is a way to play what comes.
 * @param {string} path
 * @param {number} silenceLimitMs How long a silent connection is trusted.
 * @param {number} pauseMs How long after a loss the next connection is made.
 * @param {(view: string | null) => void} handle Given each view, and `null` when the socket is lost.
 */
export function openVoice(path, silenceLimitMs, pauseMs, handle) {
  closeVoice();
  const opened = new Worker(new URL("socket-worker.js", import.meta.url), { type: "module" });
  worker = opened;
  opened.onmessage = ({ data }) => handle(data);
  opened.onerror = () => handle(null);
  worklets ??= startWorklets();
  worklets.then(
    ({ playback, capture }) => {
      if (worker !== opened) return;
      const [heard, spoken] = [new MessageChannel(), new MessageChannel()];
      playback.postMessage({ frames: heard.port1 }, [heard.port1]);
      capture.postMessage({ frames: spoken.port1 }, [spoken.port1]);
      const url = location.origin.replace("http", "ws") + path;
      const settings = { url, silenceLimitMs, pauseMs, heard: heard.port2, spoken: spoken.port2 };
      opened.postMessage(settings, [heard.port2, spoken.port2]);
    },
    () => worker === opened && handle(null),
  );
}

export function closeVoice() {
  if (!worker) return;
  worker.onmessage = worker.onerror = null;
  worker.terminate();
  worker = undefined;
  setKey(false);
  keepMicrophone(false);
}

/** @param {string} json A `VoiceCommand`. Those of the talk key also open and shut the capture. */
export function sendCommand(json) {
  const { type } = JSON.parse(json);
  const isKeyDown = type === "press" ? true : type === "key_up" ? false : undefined;
  worker?.postMessage({ json, isKeyDown });
  if (isKeyDown !== undefined) setKey(isKeyDown);
}

/** @param {boolean} isAtHand Whether the microphone is to be ready for a press of the key. */
export function keepMicrophone(isAtHand) {
  want({ isAtHand });
}

/** @param {string} json Each call's gain and output, by its ID. A call that it lacks is played as it comes. */
export function setMix(json) {
  const routes = Object.entries(JSON.parse(json)).map(([id, route]) => [id.slice(-2 * CALL_TAG_BYTES), route]);
  worklets?.then(({ playback }) => playback.postMessage({ mix: Object.fromEntries(routes) }));
}

/** @param {boolean} isKeyDown */
function setKey(isKeyDown) {
  worklets?.then(({ capture }) => capture.postMessage({ isKeyDown }));
  want({ isKeyDown });
}

async function startWorklets() {
  /** @type {(name: string, owner: BaseAudioContext, options: AudioWorkletNodeOptions) => Promise<AudioWorkletNode>} */
  const start = async (name, owner, options) => {
    await owner.audioWorklet.addModule(new URL(`${name}-worklet.js`, import.meta.url));
    const node = new AudioWorkletNode(owner, name, options);
    node.port.onmessage = ({ data }) => {
      showLevel(data.source, data.peak);
      if (name === "playback" && data.peak > AUDIBLE) giveWay();
    };
    return node;
  };
  const [playback, capture] = await Promise.all([
    start("playback", context, { numberOfInputs: 0, numberOfOutputs: 2, outputChannelCount: [1, 1] }),
    start("capture", microphone.context, { numberOfOutputs: 0 }),
  ]);
  playback.connect(context.destination);
  playback.connect(aside, 1);
  microphone.connect(capture);
  return { playback: playback.port, capture: capture.port };
}
