// Times the search of the talker log, among a year's transmissions on SQLite.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/transmissions.js [COUNT]

import path from "node:path";
import { id } from "../support/server.js";
import { MACHINE, now, percentiles, readArguments, spread, verdict } from "./parts/figures.js";
import { START, YEAR_MS, addTransmissions } from "./parts/past.js";
import { withRoom } from "./parts/room.js";

const TRIES = 5;
const { count } = readArguments({ count: 1_000_000 });
const at = (share) => new Date(START + share * YEAR_MS).toISOString();
const [talker, target, desk, hour] = [id("unit7"), id("team7"), "desk7", { from: at(0.5), to: at(0.5 + 1 / 8760) }];

const FILTERS = {
  everything: {},
  "an hour": hour,
  "a talker": { talker },
  "a group": { target },
  "a desk": { desk },
  "a desk, long ago": { desk, to: at(0.1) },
  "a talker on a group": { talker, target },
  "a talker at a desk": { talker, desk },
  "a group at a desk in an hour": { target, desk, ...hour },
  "a talker who never spoke on that group": { talker, target: id("team8") },
  "a group that the desk never heard": { target, desk: "desk12" },
};

console.log(MACHINE);
await withRoom(async (room) => {
  await room.staff({ supervisors: 1 });
  await room.restart(() => addTransmissions(path.join(room.gateway.folder, "dispatch.db"), count));
  let longest = 0;
  for (const [name, filter] of Object.entries(FILTERS)) {
    const times = [];
    let page;
    while (times.length < TRIES) {
      const start = now();
      page = await room.supervisors[0].get(`/transmissions?${new URLSearchParams(filter)}`);
      times.push(now() - start);
    }
    longest = Math.max(longest, ...times);
    console.log(`${name}, ${page.items.length} found: ${spread(percentiles(times))}`);
  }
  console.log(`the longest search among ${count} transmissions took ${longest.toFixed(0)} ms, ${verdict(longest, 100, "ms")}`);
});
