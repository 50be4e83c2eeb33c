// A shift under fire. In each round the desks send a request, place a call, start a timer, make a patch and send a text,
// and a radio raises a mayday, while one fault strikes. The network's own count then judges the gateway's.
//
//   node e2e/shift/index.js [FAULTS [SEED]]

import assert from "node:assert/strict";
import { setTimeout as pause } from "node:timers/promises";
import { readArguments, until } from "../bench/parts/figures.js";
import { id } from "../support/server.js";
import { startRoom } from "./room.js";
import { Seat } from "./seat.js";

const { faults, seed } = readArguments({ faults: 16, seed: 1 });
const [CALLER, CALLEE, READER, IN_TROUBLE] = ["ladder2", "patrol11", "patrol12", "medic1"];
const PATCH = [id("police-south"), id("traffic")];

/** Gives numbers from 0 to 1 that follow from the seed, by a linear congruential generator. */
let state = seed;
const random = () => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;

const room = await startRoom();
const seats = room.desks.map((desk) => new Seat(room.nodes, desk));
const [desk] = seats;

/** Each fault resolves with the way to mend it. */
const FAULTS = {
  "kill the leader": async (leader) => (await leader.kill(), () => leader.start()),
  "kill the standby": async (_, standby) => (await standby.kill(), () => standby.start()),
  "freeze the leader": (leader) => (leader.program.signal("SIGSTOP"), () => void leader.program.signal("SIGCONT")),
  "freeze PostgreSQL": async () => (await room.postgres.signal("STOP"), () => room.postgres.signal("CONT")),
  "stop PostgreSQL": async () => (await room.postgres.crash(), room.postgres.start),
  "drop the proxy": () => (room.proxy.cut(), room.proxy.mend),
  "take the KMS away, and kill the leader": async (leader) => (room.kms.cut(), await leader.kill(), () => (room.kms.mend(), leader.start())),
  "step the clock": async () => (await room.clock.offsetBy(Math.round(240 * random() - 120)), () => {}),
};

const counts = { requests: 0, calls: 0, maydays: 0, timers: 0, patches: 0, texts: 0 };
const eventually = (what, condition) => until(condition, () => `waited in vain until ${what}`, { pauseMs: 100, patienceMs: 90_000 });

async function allIsWell() {
  await eventually("one node leads", () => room.leader().catch(() => undefined));
  for (const seat of seats) await eventually("each desk is attended and on the network", () => seat.attend());
}

/** Each job is begun beside the fault, and resolves with the check that follows the mending. */
const JOBS = [
  async function request(round) {
    const before = (await room.simulator.tally()).radios[id(CALLER)].requests;
    const order = { kind: "private", remote_user: id(CALLER), target: id("desk1"), commencement: "auto", note: `round ${round}.` };
    const { status, body } = await desk.call("POST", "/requests", order);
    return async () => {
      const [record, ...doubles] = (await desk.read(`/requests?note=${encodeURIComponent(order.note)}`)).items;
      assert.deepEqual(doubles, [], "a request is recorded twice");
      if (status === 202) assert.equal(record?.id, body.id, "an acknowledged request is lost");
      const result = record && (await desk.read(`/requests/${record.id}?wait=6`)).state;
      const arrived = (await room.simulator.tally()).radios[id(CALLER)].requests - before;
      const possible = { undefined: [0], refused: [0], succeeded: [1], failed: [1] }[result] ?? [0, 1];
      assert.ok(possible.includes(arrived), `a request that is ${result} reached its radio ${arrived} times`);
      counts.requests += arrived;
    };
  },

  async function call() {
    const { status, body } = await desk.call("POST", "/calls", { kind: "private", target: id(CALLEE) });
    return async () => {
      counts.calls += status === 202 && (await desk.call("GET", `/calls/${body.id}`)).status === 200;
    };
  },

  async function mayday() {
    assert.ok(await room.simulator.work(IN_TROUBLE, "raise_alert"));
    return async () => {
      const isShown = async () => (await desk.read("/board")).alerts.some(({ user }) => user === id(IN_TROUBLE));
      await eventually("the mayday reaches an attended desk", async () => (await desk.attend()) && isShown());
      counts.maydays++;
      await room.simulator.work(IN_TROUBLE, "cancel_alert");
      await eventually("the mayday is over", async () => !(await isShown()));
    };
  },

  async function timer() {
    const { status, body } = await desk.call("POST", "/timers", { users: [id(READER)], interval_s: 3600 });
    const listed = async () => (await desk.read("/timers")).items.map((it) => it.id);
    return async () => {
      if (status === 201) await eventually("an acknowledged timer is listed", async () => (await listed()).includes(body.id));
      counts.timers += status === 201;
      for (const timer of await listed()) await desk.call("DELETE", `/timers/${timer}`);
    };
  },

  async function patch() {
    const { status, body } = await desk.call("POST", "/patches", { groups: PATCH });
    const listed = async () => (await desk.read("/patches")).items.map((it) => it.id);
    return async () => {
      if (status === 201) await eventually("an acknowledged patch is listed", async () => (await listed()).includes(body.id));
      counts.patches += status === 201;
      await eventually("the gateway has removed each patch that the network has", async () => {
        for (const patch of await listed()) await desk.call("DELETE", `/patches/${patch}`);
        return (await listed()).length + (await room.simulator.tally()).patches.length === 0;
      });
    };
  },

  async function text(round) {
    const words = `Round ${round}`;
    const { status, body } = await desk.call("POST", "/texts", { to: id(READER), text: words });
    return async () => {
      let state;
      const isSettled = async () => (state = (await desk.call("GET", `/texts/${body.id}`)).body?.state) && state !== "sending";
      if (status === 202) await eventually("an acknowledged text has its result", isSettled);
      const arrived = (await room.simulator.tally()).radios[id(READER)].texts.filter((it) => it === words).length;
      assert.ok(({ sent: [1], failed: [0] }[state] ?? [0, 1]).includes(arrived), `a text that is ${state} reached its radio ${arrived} times`);
      counts.texts += arrived;
    };
  },
];

async function framesHeard() {
  return Object.values((await room.simulator.tally()).radios).reduce((sum, radio) => sum + radio.frames_heard, 0);
}

async function endCalls() {
  await eventually("the desk has no call", async () => {
    const live = (await Promise.all(["ringing", "active"].map((state) => desk.read(`/calls?state=${state}`)))).flatMap(({ items }) => items);
    for (const call of live) await desk.call("POST", `/calls/${call.id}/end`);
    return live.length === 0;
  });
  for (const radio of [CALLER, CALLEE]) await room.simulator.work(radio, "hang_up");
}

async function playRound(round, strike) {
  const leader = await room.leader();
  // The fault falls somewhere between just before the work and just after it, and lasts up to six seconds.
  const [lead, length] = [400 * random() - 100, 6000 * random() ** 2];
  const jobs = Promise.all(JOBS.map(async (job) => (await pause(Math.max(0, -lead)), job(round))));
  await pause(Math.max(0, lead));
  const mend = await strike(leader, room.nodes.find((node) => node !== leader));
  await pause(length);
  await mend();
  const checks = await jobs;
  await allIsWell();
  await Promise.all(checks.map((check) => check()));
  await endCalls();
  assert.equal(await framesHeard(), 0, "voice left without the key");
}

try {
  await allIsWell();
  for (const [index, seat] of seats.entries()) {
    assert.equal((await seat.call("POST", "/affiliations", { user: id(`desk${index + 1}`), group: id("ems"), affiliated: true })).status, 200);
  }
  const kinds = Object.entries(FAULTS);
  for (let round = 1; round <= faults; round++) {
    // Each kind comes once before chance takes over.
    const [name, strike] = kinds[round - 1] ?? kinds[Math.floor(random() * kinds.length)];
    const start = performance.now();
    process.stdout.write(`${round}. ${name}`);
    await playRound(round, strike);
    console.log(`: ${((performance.now() - start) / 1000).toFixed(1)} s`);
  }

  // The same microphone is heard once the key is down, so the silence above was the gateway's doing.
  await allIsWell();
  const { body } = await desk.call("POST", "/calls", { kind: "private", target: id("patrol14") });
  desk.console.command("press", { calls: [body.id] });
  await eventually("the key lets voice out", async () => (await framesHeard()) > 0);
  console.log((await room.nodes[0].command(["audit", "verify"])).trim());
  console.log(`${faults} faults, seed ${seed}:`, Object.entries(counts).map(([kind, count]) => `${count} ${kind}`).join(", "));
} catch (error) {
  room.nodes.forEach((node, index) => console.error(`\nThe end of the log of node ${index + 1}:\n${node.log.split("\n").slice(-40).join("\n")}`));
  throw error;
} finally {
  seats.forEach((seat) => seat.leave());
  await room.remove();
}
