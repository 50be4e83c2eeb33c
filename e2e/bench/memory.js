// The gateway's resident memory: idle, and at full load with 1,000 registered dispatchers.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/memory.js [SECONDS]

import { MACHINE, readArguments } from "./parts/figures.js";
import { measureIdleMemory, measureLoadedMemory } from "./parts/memory.js";
import { withRoom } from "./parts/room.js";

const { seconds } = readArguments({ seconds: 40 });

console.log(MACHINE);
await withRoom(async (room) => {
  console.log(`memory, idle: ${(await measureIdleMemory(room)).text}`);
  console.log(`memory, under load: ${(await measureLoadedMemory(room, seconds)).text}`);
});
