// The microphone. The device is held while there is someone to talk to, so that the first word is
// not lost while it starts. Even then its track is silent, unless the key is down or a test is on.

import { listDevices, report } from "./devices.js";
import { context as playback, resumeOnGesture } from "./speaker.js";

/** Speech processing would add its own delay, and a headset has no echo to cancel. */
const UNPROCESSED = { channelCount: 1, echoCancellation: false, noiseSuppression: false, autoGainControl: false };

/** At the device's own rate: Firefox connects a microphone to a context of no other. */
const context = new AudioContext({ latencyHint: "interactive" });
resumeOnGesture(context);

/** What the microphone hears, whichever device that is. */
export const microphone = new GainNode(context, { channelCount: 1, channelCountMode: "explicit" });

const wanted = { device: "", isAtHand: false, isTesting: false, isKeyDown: false };
/** @type {{ track: MediaStreamTrack, source: AudioNode } | undefined} */
let held;
/** The newest attempt to get the device. An older one that succeeds lets go of it. */
let attempt = 0;
/** The last attempt to have ended. A press of the key must not start anew one that is under way. */
let ended = 0;

/** @param {string} device Empty for the system's own choice. */
export function chooseMicrophone(device) {
  want({ device });
}

/** @param {boolean} isTesting */
export function testMicrophone(isTesting) {
  want({ isTesting });
}

/** @param {Partial<typeof wanted>} change */
export function want(change) {
  const [device, wasNeeded] = [wanted.device, isNeeded()];
  Object.assign(wanted, change);
  const isWorthRetrying = !held && ended === attempt && (change.isKeyDown || change.isTesting);
  if (device !== wanted.device || wasNeeded !== isNeeded() || isWorthRetrying) reopen();
  if (held) held.track.enabled = wanted.isKeyDown || wanted.isTesting;
}

function isNeeded() {
  return isSecureContext && (wanted.isAtHand || wanted.isTesting);
}

async function reopen() {
  const thisAttempt = ++attempt;
  held?.track.stop();
  held?.source.disconnect();
  held = undefined;
  let track;
  try {
    if (!isNeeded()) return;
    const stream = await getStream(wanted.device);
    [track] = stream.getAudioTracks();
    if (thisAttempt !== attempt) return track.stop();
    track.addEventListener("ended", reopen);
    held = { track, source: context.createMediaStreamSource(stream) };
    want({});
    held.source.connect(microphone);
    report({ microphone: "ready" });
    // A page that has the microphone may start its contexts without a click, as after a reload.
    for (const each of [context, playback]) each.resume();
    await listDevices();
  } catch (error) {
    if (track !== held?.track) track?.stop();
    if (thisAttempt === attempt) report({ microphone: explain(/** @type {Error} */ (error)) });
  } finally {
    ended = Math.max(ended, thisAttempt);
  }
}

/**
 * Falls back on the system's choice if the chosen device has been unplugged.
 * @param {string} device
 * @returns {Promise<MediaStream>}
 */
async function getStream(device) {
  try {
    const deviceId = device ? { exact: device } : undefined;
    return await navigator.mediaDevices.getUserMedia({ audio: { ...UNPROCESSED, deviceId } });
  } catch (error) {
    if (device && explain(/** @type {Error} */ (error)) === "missing") return getStream("");
    throw error;
  }
}

/**
 * @param {Error} error
 * @returns {import("./devices.js").MicrophoneState}
 */
function explain({ name }) {
  if (name === "NotAllowedError") return "denied";
  return name === "NotFoundError" || name === "OverconstrainedError" ? "missing" : "failed";
}

/** Tells of a refusal before the first call needs the microphone. */
async function followPermission() {
  const permission = await navigator.permissions.query({ name: "microphone" });
  const STATES = /** @type {const} */ ({ granted: "ready", prompt: "unasked", denied: "denied" });
  const follow = () => {
    report({ microphone: STATES[permission.state] });
    if (permission.state === "granted" && !held) reopen();
    return listDevices();
  };
  permission.addEventListener("change", follow);
  navigator.mediaDevices.addEventListener("devicechange", follow);
  await follow();
}

// A browser that will not say is found out when the device is first needed.
if (isSecureContext) followPermission().catch(() => {});
