// The gateway's resident memory: idle, at full load with 1,000 registered dispatchers, and over a
// soak at a steady number of cycles a second. 0 minutes leaves the soak out.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/memory.js [SECONDS [SOAK_MINUTES [SOAK_RATE]]]

import { MACHINE, readArguments } from "./parts/figures.js";
import { measureIdleMemory, measureLoadedMemory, soak } from "./parts/memory.js";
import { withRoom } from "./parts/room.js";

const { seconds, soakMinutes, soakRate } = readArguments({ seconds: 40, soakMinutes: 10, soakRate: 100 });

console.log(MACHINE);
await withRoom(async (room) => {
  console.log(`memory, idle: ${(await measureIdleMemory(room)).text}`);
  console.log(`memory, under load: ${(await measureLoadedMemory(room, seconds)).text}`);
  if (soakMinutes > 0) await soak(room, soakRate, soakMinutes);
});
