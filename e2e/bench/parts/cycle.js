// The full cycle: the request, its 200, the outcome, its 200, and `succeeded` on an event socket.

import assert from "node:assert/strict";
import { percentiles, spread, until } from "./figures.js";
import { assertAllArrived } from "./load.js";
import { reporting } from "./peer.js";
import { floodWithUsage } from "./rate.js";
import { withSockets } from "./sockets.js";

/** The desks take turns, and a supervisor watches. Radios report at once. */
export async function measureCycle(room, seconds, desks = room.desks.slice(0, 1)) {
  await room.staff({ supervisors: 1 });
  const seenAt = new Map();
  const see = (number, time) => seenAt.set(number, time);
  const run = await room.withNetwork(reporting(0), () =>
    withSockets(room.gateway, room.supervisors.slice(0, 1), see, async () => {
      const load = await floodWithUsage(room.gateway.url, desks, seconds, room.usage);
      await allSeen(room.supervisors[0], load.sentAt[0], seenAt);
      return load;
    }),
  );

  const cycles = seenAt.size;
  assertAllArrived(cycles, run, "successes on the socket");
  assert.deepEqual([run.answered, run.acknowledged], [cycles, cycles], "SIPp counted other cycles than the socket");
  const ends = [...seenAt.values()].reduce((last, time) => Math.max(last, time));
  const perSecond = (cycles * 1000) / (ends - run.sentAt[0]);
  const times = percentiles([...seenAt].map(([number, time]) => time - run.sentAt[number]));
  const cpu = `${Math.round((run.cpuMilliseconds * 1000) / cycles)} µs of CPU each`;
  const text = `${Math.round(perSecond)} a second, ${spread(times)}, ${cpu} (${cycles} cycles)`;
  return { perSecond, p99: times.p99, text };
}

/** Resolves once the socket has shown the success of each request that was made since that time. */
async function allSeen(supervisor, since, seenAt) {
  const query = new URLSearchParams({ from: new Date(since).toISOString() });
  let total;
  const isOver = async () => (total = (await supervisor.get(`/requests/overview?${query}`)).total) === seenAt.size;
  await until(isOver, () => `${total} requests, but ${seenAt.size} successes on the socket`);
}
