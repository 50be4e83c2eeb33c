// The gateway's resident memory.

import assert from "node:assert/strict";
import { setTimeout as pause } from "node:timers/promises";
import { measureCycle } from "./cycle.js";
import { until, verdict } from "./figures.js";
import { pace } from "./load.js";
import { reporting } from "./peer.js";
import { withSockets } from "./sockets.js";

const DESKS = 1000;
const [IDLE_TARGET_MB, LOADED_TARGET_MB] = [50, 300];
/** Long enough for every periodic task to have run. */
const IDLE_MS = 5000;
const MINUTE_MS = 60_000;
const RADIO_MS = 1000;
/** Tables and caches fill meanwhile. */
const WARM_UP_MINUTES = 2;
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

/** Each desk has its event socket open. It prints the most of each minute, and then whether that is flat. */
export async function soak(room, perSecond, minutes) {
  await room.staff({ desks: DESKS });
  // Memory that earlier work has left free would hide growth.
  await room.restart();
  let seen = 0;
  const work = async () => {
    const [requests, peaks] = await Promise.all([pace(room.desks, perSecond, minutes * 60), watch(room.usage, minutes)]);
    await until(() => seen >= requests, () => `the sockets showed ${seen} of ${requests} successes`);
    return { requests, peaks };
  };
  const { requests, peaks, acknowledged } = await room.withNetwork(reporting(RADIO_MS), () =>
    withSockets(room.gateway, room.desks, () => seen++, work),
  );

  assert.deepEqual([seen, acknowledged], [requests, requests], "requests, successes and outcomes differ in number");
  const load = `${DESKS} desks with open sockets, ${requests} cycles at ${perSecond} a second`;
  if (minutes <= WARM_UP_MINUTES) return console.log(`soak: too short to show growth (${load})`);
  const growth = (peaks.at(-1) / peaks[WARM_UP_MINUTES - 1] - 1) * 100;
  const change = `${growth.toFixed(1)}% more in minute ${minutes} than in minute ${WARM_UP_MINUTES}`;
  console.log(`soak: ${change} (${load}), ${verdict(growth, FLAT_PERCENT, "percent")}`);
}

async function watch(usage, minutes) {
  const peaks = [];
  while (peaks.length < minutes) {
    const { peak } = await usage.peakDuring(() => pause(MINUTE_MS));
    console.log(`soak, minute ${peaks.push(peak)}: ${peak.toFixed(1)} MB`);
  }
  return peaks;
}
