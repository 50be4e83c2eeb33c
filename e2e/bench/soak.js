// The gateway's resident memory on a protected network: idle, and then while 1,000 desks, each with its
// event socket open, take turns to ask the simulator's radios for a call-back.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/soak.js [MINUTES [RATE [DESKS]]]

import { id } from "../support/server.js";
import { MACHINE, readArguments, until } from "./parts/figures.js";
import { steadily } from "./parts/load.js";
import { DESKS, measureIdleMemory, watchGrowth } from "./parts/memory.js";
import { withRoom } from "./parts/room.js";
import { withSimulator } from "./parts/simulator.js";
import { connect, disconnect } from "./parts/sockets.js";

const RADIOS = ["engine7", "engine12", "medic4", "ladder2"].map(id);
const { minutes, rate, desks } = readArguments({ minutes: 10, rate: 100, desks: DESKS });

async function soak(room) {
  console.log(`memory, idle and protected: ${(await measureIdleMemory(room)).text}`);
  await room.staff({ desks });
  const [{ usage }, sockets] = [room, []];
  let successes = 0;
  for (const desk of room.desks) sockets.push((await connect(room.gateway, desk, "/events?heartbeat=true")).socket);
  sockets.forEach((socket) => socket.on("message", (bytes) => (successes += bytes.includes('"state":"succeeded"'))));

  const count = 60 * minutes * rate;
  const ask = async (number) => void (await room.desks[number % desks].send({ kind: "call-back", remote_user: RADIOS[number % RADIOS.length] }));
  const peak = async (minute) => {
    const { peak } = await usage.peakDuring(() => minute);
    return { megabytes: peak, text: `${peak.toFixed(1)} MB` };
  };
  await Promise.all([steadily(rate, (number) => number < count, ask), watchGrowth("gateway", { minutes, warmUp: 2 }, peak)]);
  await until(() => successes === count, () => `the sockets showed ${successes} of ${count} successes`);
  console.log(`${desks} protected desks, ${count} cycles at ${rate} a second`);
  sockets.forEach(disconnect);
}

console.log(MACHINE);
await withSimulator(true, (network) => withRoom(soak, { ...network, hasTokens: true }));
