// Joins the socket's worker to the worklets, and passes the console's commands to each.

import { showLevel } from "./devices.js";
import { microphone, want } from "./microphone.js";
import { context } from "./speaker.js";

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
  setInCall(false);
}

/** @param {string} json A `VoiceCommand`. Those of the talk key also open and shut the capture. */
export function sendCommand(json) {
  const { type } = JSON.parse(json);
  const isKeyDown = type === "key_down" ? true : type === "key_up" ? false : undefined;
  worker?.postMessage({ json, isKeyDown });
  if (isKeyDown !== undefined) setKey(isKeyDown);
}

/** @param {boolean} isInCall */
export function setInCall(isInCall) {
  want({ isInCall });
}

/**
 * @param {string} call
 * @param {number} [gain] 1 leaves the sound as it came. Without one, the setting is forgotten.
 */
export function setVolume(call, gain) {
  worklets?.then(({ playback }) => playback.postMessage({ call, gain }));
}

/** @param {boolean} isKeyDown */
function setKey(isKeyDown) {
  worklets?.then(({ capture }) => capture.postMessage({ isKeyDown }));
  want({ isKeyDown });
}

async function startWorklets() {
  const start = async (/** @type {string} */ name, /** @type {AudioWorkletNodeOptions} */ options) => {
    await context.audioWorklet.addModule(new URL(`${name}-worklet.js`, import.meta.url));
    const node = new AudioWorkletNode(context, name, options);
    node.port.onmessage = ({ data }) => showLevel(data.source, data.peak);
    return node;
  };
  const [playback, capture] = await Promise.all([
    start("playback", { numberOfInputs: 0, outputChannelCount: [1] }),
    start("capture", { numberOfOutputs: 0 }),
  ]);
  playback.connect(context.destination);
  microphone.connect(capture);
  return { playback: playback.port, capture: capture.port };
}
