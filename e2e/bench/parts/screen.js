// From an outcome leaving the peer until each event socket that may see it has it.

import assert from "node:assert/strict";
import { percentiles, spread, until, verdict } from "./figures.js";
import { numberOf, pace } from "./load.js";
import { reporting } from "./peer.js";
import { withSockets } from "./sockets.js";

/** Each desk makes a request every ten seconds. */
export const OWN_RATE = 50;
/** That is 15,000 messages a second, and more lines than anyone could read. */
export const SHARED_RATE = 10;

const SOCKETS = 500;
const TARGET_MS = 50;
const RADIO_MS = 230;

/** Desks, each of which sees its own requests alone. */
export async function measureOwnScreens(room, perSecond, seconds) {
  await room.staff({ desks: SOCKETS });
  const maySee = (socket, number) => socket === number % SOCKETS;
  return measure(room, { watchers: room.desks, maySee, viewsOfEach: 1, perSecond, seconds });
}

/** Supervisors, all of whom see every request. */
export async function measureSharedScreens(room, perSecond, seconds) {
  await room.staff({ supervisors: SOCKETS });
  return measure(room, { watchers: room.supervisors, maySee: () => true, viewsOfEach: SOCKETS, perSecond, seconds });
}

async function measure(room, { watchers, maySee, viewsOfEach, perSecond, seconds }) {
  const views = [];
  const see = (number, time, socket) => views.push({ number, time, socket });
  const { requests, outcomes, acknowledged } = await room.withNetwork(reporting(RADIO_MS), () =>
    withSockets(room.gateway, watchers.slice(0, SOCKETS), see, async () => {
      const requests = await pace(room.desks.slice(0, SOCKETS), perSecond, seconds);
      const expected = requests * viewsOfEach;
      await until(() => views.length >= expected, () => `the sockets showed ${views.length} of ${expected} successes`);
      return { requests };
    }),
  );

  assert.equal(acknowledged, requests, "not every request had an outcome that was answered with 200");
  const distinct = new Set(views.map(({ number, socket }) => number * SOCKETS + socket));
  assert.equal(distinct.size, views.length, "a socket showed a success twice");
  assert.ok(views.every(({ socket, number }) => maySee(socket, number)), "a desk saw another's request");
  const leftAt = new Map(outcomes.map(({ radio, group, leftAt }) => [numberOf(radio, group), leftAt]));
  const times = percentiles(views.map(({ number, time }) => time - leftAt.get(number)));
  const counts = `${requests} outcomes at ${perSecond} a second, shown ${views.length} times on ${SOCKETS} sockets`;
  return { p99: times.p99, text: `${spread(times)} (${counts}), ${verdict(times.p99, TARGET_MS, "ms")}` };
}
