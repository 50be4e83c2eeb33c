// The gateway's resident memory.

import { setTimeout as pause } from "node:timers/promises";
import { measureCycle } from "./cycle.js";
import { verdict } from "./figures.js";

export const DESKS = 1000;
const [IDLE_TARGET_MB, LOADED_TARGET_MB] = [50, 300];
/** Long enough for every periodic task to have run. */
const IDLE_MS = 5000;
const MINUTE_MS = 60_000;
const FLAT_PERCENT = 5;

/** Of a new process, with its desks registered. */
export async function measureIdleMemory(room) {
  await room.restart();
  const { peak } = await room.usage.peakDuring(() => pause(IDLE_MS));
  return { megabytes: peak, text: `${peak.toFixed(0)} MB, ${verdict(peak, IDLE_TARGET_MB, "MB")}` };
}

/** The most while all desks run cycles at full speed. SIP remembers each outcome for 32 s, so run for longer. */
export async function measureLoadedMemory(room, seconds) {
  await room.staff({ desks: DESKS });
  const { peak, result } = await room.usage.peakDuring(() => measureCycle(room, seconds, room.desks));
  const load = `${DESKS} registered desks, ${Math.round(result.perSecond)} cycles a second for ${seconds} s`;
  return { megabytes: peak, text: `${peak.toFixed(0)} MB (${load}), ${verdict(peak, LOADED_TARGET_MB, "MB")}` };
}

/** Prints what `measure` finds at the end of each minute, and then whether that is flat once the first minutes have filled the caches. */
export async function watchGrowth(subject, { minutes, warmUp }, measure) {
  const figures = [];
  while (figures.length < minutes) {
    const { megabytes, text } = await measure(pause(MINUTE_MS));
    console.log(`${subject}, minute ${figures.push(megabytes)}: ${text}`);
  }
  if (minutes <= warmUp) return;
  const growth = (figures.at(-1) / figures[warmUp - 1] - 1) * 100;
  console.log(`${subject}: ${growth.toFixed(1)}% more in minute ${minutes} than in minute ${warmUp}, ${verdict(growth, FLAT_PERCENT, "percent")}`);
}
