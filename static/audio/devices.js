// What the console is told of the browser's sound: which devices there are, and what is wrong.

/** @typedef {"ready" | "unasked" | "denied" | "missing" | "failed"} MicrophoneState */
/** @typedef {{ id: string, label: string }} Device */

const devices = {
  /** The browser plays nothing until the page has been clicked. */
  is_held_back: false,
  microphone: /** @type {MicrophoneState} */ ("ready"),
  microphones: /** @type {Device[]} */ ([]),
  speakers: /** @type {Device[]} */ ([]),
  /** A second speaker is chosen, and is playing. */
  has_second_speaker: false,
};

/** @type {((json: string) => void) | undefined} */
let watcher;

/** @param {(json: string) => void} handle Called now, and on every change. */
export function watchDevices(handle) {
  watcher = handle;
  report({});
}

/** @param {Partial<typeof devices>} change */
export function report(change) {
  Object.assign(devices, change);
  // Never from within a call that the console is making.
  queueMicrotask(() => watcher?.(JSON.stringify(devices)));
}

/** Browsers name the devices only once the microphone has been allowed. */
export async function listDevices() {
  const all = await navigator.mediaDevices.enumerateDevices();
  const list = (/** @type {MediaDeviceKind} */ kind) =>
    all
      .filter((device) => device.kind === kind && device.label && device.deviceId !== "default")
      .map(({ deviceId, label }) => ({ id: deviceId, label }));
  report({ microphones: list("audioinput"), speakers: list("audiooutput") });
}

/**
 * Moves the meters whose `data-level` ends in this.
 * @param {string} source The end of a call's ID, or "microphone".
 * @param {number} peak From 0 to 1.
 */
export function showLevel(source, peak) {
  const RANGE_DECIBELS = 50;
  const level = Math.max(0, 1 + (20 * Math.log10(peak)) / RANGE_DECIBELS);
  for (const meter of document.querySelectorAll(`[data-level$="${source}"]`)) {
    /** @type {HTMLElement} */ (meter).style.setProperty("--level", level.toFixed(2));
  }
}
