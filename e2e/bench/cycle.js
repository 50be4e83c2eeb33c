// Full cycles a second, and the time from wrk's POST until an event socket shows `succeeded`. SIPp
// answers each request, sends its outcome at once, and expects the 200 for that.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/cycle.js [SECONDS]

import { measureCycle } from "./parts/cycle.js";
import { MACHINE, readArguments } from "./parts/figures.js";
import { CONNECTIONS } from "./parts/load.js";
import { DATABASES, withRoom } from "./parts/room.js";

const { seconds } = readArguments({ seconds: 10 });

console.log(`${seconds} s over ${CONNECTIONS} connections, ${MACHINE}`);
for (const database of DATABASES) {
  const cycle = await withRoom((room) => measureCycle(room, seconds), { database });
  console.log(`full cycle on ${database}: ${cycle.text}`);
}
