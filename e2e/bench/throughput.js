// Requests a second through the gateway, and through Kamailio as a bare bridge from HTTP to SIP.
// wrk posts to each in turn, and a request counts when SIPp has received and answered it. Kamailio
// is tried with several numbers of workers, and its best is the baseline.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/throughput.js [SECONDS]

import { measureBridge } from "./parts/bridge.js";
import { MACHINE, readArguments } from "./parts/figures.js";
import { CONNECTIONS } from "./parts/load.js";
import { measureRate } from "./parts/rate.js";
import { withRoom } from "./parts/room.js";
import { withSimulator } from "./parts/simulator.js";

const WORKERS = [1, 2, 4];
const { seconds } = readArguments({ seconds: 10 });

console.log(`${seconds} s each over ${CONNECTIONS} connections, ${MACHINE}`);
const tries = [];
for (const workers of WORKERS) {
  const bridge = await measureBridge(workers, seconds);
  console.log(`Kamailio, tcp_children = ${workers}, synchronous = ${bridge.synchronous}: ${bridge.text}`);
  tries.push(bridge);
}
const baseline = { perSecond: Math.max(...tries.map((it) => it.perSecond)), p99: Math.min(...tries.map((it) => it.p99)) };
console.log(`baseline, the best of each: ${Math.round(baseline.perSecond)} a second, p99 ${baseline.p99.toFixed(1)} ms`);

const measure = (room) => measureRate(room, seconds);
console.log(`gateway on PostgreSQL, for comparison: ${(await withRoom(measure, { database: "PostgreSQL" })).text}`);
const ours = await withRoom(measure);
console.log(`gateway: ${ours.text}`);
const sealed = await withSimulator(true, ({ settings }) => withRoom(measure, { settings, hasTokens: true }));
console.log(`gateway, protected: ${sealed.text}, ${(sealed.perSecond / baseline.perSecond).toFixed(2)} times the baseline`);
const p99Ratio = ours.p99 / baseline.p99;
console.log(`p99 is ${p99Ratio.toFixed(2)} times the baseline's, target at most 2: ${p99Ratio <= 2 ? "met" : "MISSED"}`);
console.log(`ratio to baseline: ${(ours.perSecond / baseline.perSecond).toFixed(2)}`);
