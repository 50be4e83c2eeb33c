// Whether cost grows with the history: rate, cycle, screen and memory with so many past requests
// and their events, and with ten times as many. The two take turns, since a machine's speed can
// drift by more than they differ. A million take about 3 GB of disk.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/growth.js [COUNT [SECONDS [MEMORY_SECONDS]]]

import path from "node:path";
import { measureCycle } from "./parts/cycle.js";
import { MACHINE, readArguments } from "./parts/figures.js";
import { measureIdleMemory, measureLoadedMemory } from "./parts/memory.js";
import { addEvents, addRequests, indexed } from "./parts/past.js";
import { measureRate } from "./parts/rate.js";
import { withRoom } from "./parts/room.js";
import { measureOwnScreens, measureSharedScreens, OWN_RATE, SHARED_RATE } from "./parts/screen.js";

const { count, seconds, memorySeconds } = readArguments({ count: 100_000, seconds: 10, memorySeconds: 40 });

/** The rate has only one, since its requests stay in flight. */
const CYCLE_TURNS = 5;

/** Each with the figure to compare. What adds least to the history comes first, but the rate has to be last. */
const MEASURES = [
  ["memory, idle", "megabytes", measureIdleMemory],
  ["outcome to screen, each sees its own", "p99", (room) => measureOwnScreens(room, OWN_RATE, seconds)],
  ["outcome to screen, all see all", "p99", (room) => measureSharedScreens(room, SHARED_RATE, seconds)],
  ["full cycle", "perSecond", (room) => measureCycle(room, Math.ceil(seconds / CYCLE_TURNS)), CYCLE_TURNS],
  ["memory, under load", "megabytes", (room) => measureLoadedMemory(room, memorySeconds)],
  ["requests", "perSecond", (room) => measureRate(room, seconds)],
];
const FIGURES = { megabytes: "as much", p99: "the p99", perSecond: "as many a second" };

function withHistory(history, work) {
  return withRoom(async (room) => {
    const database = path.join(room.gateway.folder, "dispatch.db");
    await room.restart(async () => {
      await addRequests(database, history);
      await addEvents(database, history);
    });
    await indexed(database, history);
    return work({ room, history });
  });
}

async function compare(...subjects) {
  for (const [label, figure, measure, turns = 1] of MEASURES) {
    const totals = [0, 0];
    for (let turn = 0; turn < turns; turn++) {
      for (const [index, { room, history }] of subjects.entries()) {
        const result = await measure(room);
        console.log(`${history} past requests, ${label}: ${result.text}`);
        totals[index] += result[figure];
      }
    }
    console.log(`ten times the history, ${label}: ${(totals[1] / totals[0]).toFixed(2)} times ${FIGURES[figure]}`);
  }
}

console.log(MACHINE);
await withHistory(count, (short) => withHistory(10 * count, (long) => compare(short, long)));
