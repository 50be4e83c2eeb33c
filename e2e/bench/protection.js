// What protection costs. The network is the simulator, in a process of its own on the same cores.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/protection.js [SECONDS [DESKS]]

import assert from "node:assert/strict";
import { groupCall } from "../support/installation.js";
import { id } from "../support/server.js";
import { attend } from "../support/voice.js";
import { MACHINE, now, outcome, percentiles, readArguments, spread, until, verdict } from "./parts/figures.js";
import { measureRate } from "./parts/rate.js";
import { withRoom } from "./parts/room.js";
import { withSimulator } from "./parts/simulator.js";

const CALLS = 21;
const { seconds, desks } = readArguments({ seconds: 10, desks: 1000 });

/** Measures from the desk's click until its call is active, and from a "Call me" until the radio's is. */
async function measureCalls({ gateway, desks: [desk] }) {
  const seat = await attend(gateway, desk);
  const starts = {
    "to a radio": () => desk.call("POST", "/calls", { kind: "private", target: id("engine7"), commencement: "auto" }),
    "from a radio": () => desk.send({ ...groupCall("engine7", "guest0"), kind: "private" }),
  };
  const results = {};
  for (const [direction, start] of Object.entries(starts)) {
    const times = [];
    for (let last; times.length < CALLS; ) {
      const began = now();
      await start();
      const call = await seat.shows({ call: { state: "active" } });
      assert.notEqual(call.id, last);
      times.push(Date.parse(call.answered_at) - began);
      await desk.act("POST", `/calls/${(last = call.id)}/end`);
      await seat.isIdle();
    }
    results[direction] = percentiles(times);
  }
  return results;
}

async function readyAt({ url }) {
  const metrics = await (await fetch(`${url}/metrics`)).text();
  return Number(metrics.match(/^mcptt_desks\{registration="registered"\} (\d+)/m)?.[1]);
}

/** Resolves with the times from `start` until the last desk, at which a console opens, and then all are ready. */
async function measureArrival(room, start) {
  const { authorization } = room.desks.at(-1);
  const isReady = async () => (await (await fetch(`${room.gateway.url}/api/v1/me`, { headers: { authorization } })).json()).registration === "registered";
  await until(async () => (await readyAt(room.gateway)) >= 0, () => room.gateway.log);
  await attend(room.gateway, { authorization });
  await until(isReady, () => room.gateway.log);
  const attended = now() - start;
  await until(async () => (await readyAt(room.gateway)) === desks, () => room.gateway.log, { pauseMs: 500, patienceMs: 300_000 });
  return { attended: attended / 1000, all: (now() - start) / 1000 };
}

console.log(MACHINE);
const [rates, calls] = [[], []];
for (const isProtected of [false, true]) {
  const name = isProtected ? "protected" : "clear";
  await withSimulator(isProtected, async ({ proxy, settings }) => {
    rates.push(await withRoom((room) => measureRate(room, seconds), { settings, hasTokens: true }));
    console.log(`requests, ${name}: ${rates.at(-1).text}`);
    calls.push(await withRoom(measureCalls, { proxy, settings, hasTokens: true }));
    for (const [direction, times] of Object.entries(calls.at(-1))) console.log(`a private call ${direction}, ${name}: ${spread(times)}`);
  });
}
const ratio = rates[1].perSecond / rates[0].perSecond;
console.log(`requests with protection are ${ratio.toFixed(2)} of those without, target at least 0.7: ${outcome(ratio >= 0.7)}`);
const delay = Math.max(...Object.keys(calls[0]).map((direction) => calls[1][direction].median - calls[0][direction].median));
console.log(`protection adds up to ${delay.toFixed(0)} ms to a private call's median, ${verdict(delay, 100, "ms")}`);

await withSimulator(true, async ({ proxy, settings }) => {
  const work = async (room) => {
    // The accounts are made on a clear network, so that no desk has any key when the measure begins.
    await room.staff({ desks });
    await room.gateway.remove();
    let start = now();
    room.reconfigure({ sip: { proxy }, ...settings });
    room.gateway = await room.addNode();
    const cold = await measureArrival(room, start);
    console.log(`cold start of ${desks} desks: an attended one after ${cold.attended.toFixed(1)} s, all after ${cold.all.toFixed(1)} s, ${verdict(cold.all, 60, "s")}`);

    const leader = room.gateway;
    room.gateway = await room.addNode();
    start = now();
    await leader.remove();
    const failover = await measureArrival(room, start);
    console.log(`failover of ${desks} desks: an attended one after ${failover.attended.toFixed(1)} s, all after ${failover.all.toFixed(1)} s`);
  };
  await withRoom(work, { database: "PostgreSQL", hasTokens: true });
});
