// A foot switch, or the key of a desk microphone. `frontend/src/browser/foot_switch.rs` is the only caller.
//
// The console learns which contact is the switch from one press and release, so any device will do.

import { SOURCES } from "./sources.js";

/** @typedef {import("./sources.js").Kind} Kind */
/** @typedef {{ kind: Kind, device: string, contact?: number, rest?: boolean }} Setting */
/** @typedef {"none" | "learning" | "unplugged" | "up" | "down"} State */

const STORAGE_KEY = "foot-switch";
const RETRY_MS = 500;

/** @type {((state: State) => void) | undefined} */
let watcher;
/** @type {State} */
let state = "none";
let following = new AbortController();

/** @param {(state: State) => void} handle Called on every change. */
export function watchSwitch(handle) {
  watcher = handle;
  try {
    const setting = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "null");
    if (setting?.kind in SOURCES) follow(setting);
  } catch {
    // Without a readable setting there is no switch.
  }
}

/** @param {Kind} kind */
export function supportsSwitch(kind) {
  return SOURCES[kind].isSupported;
}

/** @param {Kind} kind */
export async function connectSwitch(kind) {
  // The user may close the browser's list of devices without choosing.
  const device = await SOURCES[kind].ask().catch(() => undefined);
  if (device !== undefined) follow({ kind, device });
}

export function forgetSwitch() {
  following.abort();
  localStorage.removeItem(STORAGE_KEY);
  enter("none");
}

/** @param {Setting} setting */
async function follow(setting) {
  following.abort();
  const { signal } = (following = new AbortController());
  while (!signal.aborted) {
    enter(setting.contact === undefined ? "learning" : "unplugged");
    const connection = new AbortController();
    const open = AbortSignal.any([signal, connection.signal]);
    // Whatever ends the reading, the device is tried again, as it may be plugged in again.
    await SOURCES[setting.kind].follow(setting.device, open, readerOf(setting, open)).catch(() => {});
    connection.abort();
    if (!signal.aborted && setting.contact !== undefined) enter("unplugged");
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/**
 * @param {Setting} setting Unless it names its contact, that becomes the first to change and change back.
 * @param {AbortSignal} open
 * @returns {import("./sources.js").Reader}
 */
function readerOf(setting, open) {
  /** @type {boolean[]} */
  let last = [];
  const changed = new Set();
  const learn = (/** @type {boolean} */ isClosed, /** @type {number} */ contact) => {
    if (isClosed === (last[contact] ?? false) || setting.contact !== undefined) return;
    last[contact] = isClosed;
    if (!changed.has(contact)) return changed.add(contact);
    Object.assign(setting, { contact, rest: isClosed });
    localStorage.setItem(STORAGE_KEY, JSON.stringify(setting));
  };
  const read = (/** @type {boolean[]} */ contacts) => {
    if (setting.contact === undefined) contacts.forEach(learn);
    const isClosed = contacts[setting.contact ?? -1];
    if (open.aborted || isClosed === undefined) return;
    // A switch that is down as it is plugged in may be stuck, so it counts only once it has been up.
    if (isClosed === setting.rest) enter("up");
    else if (state === "up") enter("down");
  };
  const begin = (/** @type {boolean[] | undefined} */ contacts) => {
    last = [...(contacts ?? [])];
    if (contacts) read(contacts);
    else if (setting.contact !== undefined && !open.aborted) enter("up");
  };
  return { begin, read };
}

/** @param {State} next */
function enter(next) {
  if (next === state) return;
  state = next;
  // Never from within a call that the console is making.
  queueMicrotask(() => watcher?.(next));
}
