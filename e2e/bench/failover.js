// The time from the leader's end until the other node says that every desk is registered. A killed
// process closes its connections. A frozen one is like a machine that has lost its power.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/failover.js [DESKS [TIMES]]

import { MACHINE, now, readArguments, until, verdict } from "./parts/figures.js";
import { withRoom } from "./parts/room.js";

const TARGET_MS = 5000;
const { desks, times } = readArguments({ desks: 1000, times: 3 });

async function registeredAt({ url }) {
  const metrics = await (await fetch(`${url}/metrics`)).text();
  return Number(metrics.match(/^mcptt_desks\{registration="registered"\} (\d+)/m)?.[1]);
}

async function failOver(room, signal) {
  const [leader, standby] = [room.gateway, await room.addNode()];
  room.gateway = standby;
  const start = now();
  leader.program.signal(signal);
  await until(async () => (await registeredAt(standby)) === desks, () => standby.log);
  const time = now() - start;
  await leader.remove();
  return time;
}

console.log(MACHINE);
await withRoom(
  async (room) => {
    await room.staff({ desks });
    for (const [fate, signal] of Object.entries({ killed: "SIGKILL", frozen: "SIGSTOP" })) {
      const results = [];
      while (results.length < times) results.push(await failOver(room, signal));
      const all = results.map((time) => time.toFixed(0)).join(", ");
      console.log(`failover of ${desks} desks, leader ${fate}: ${all} ms, ${verdict(Math.max(...results), TARGET_MS, "ms")}`);
    }
  },
  { database: "PostgreSQL" },
);
