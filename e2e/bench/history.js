// Fills a database with a million requests, and times the history's pages and its overview at the
// gateway's API. It needs the sqlite3 program. An argument sets another number of requests.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/history.js [COUNT]

import assert from "node:assert/strict";
import path from "node:path";
import { Api } from "../support/api.js";
import { startDemo } from "../support/installation.js";
import { MACHINE, readArguments } from "./parts/figures.js";
import { addRequests, indexed, START, YEAR_MS } from "./parts/past.js";

const { count: COUNT } = readArguments({ count: 1_000_000 });
const RUNS = 5;

const at = (share) => new Date(START + share * YEAR_MS).toISOString();
const FILTERS = {
  "no filter": {},
  "a day, half a year ago": { from: at(0.5), to: at(0.5 + 1 / 365) },
  "a dispatcher": { dispatcher: "desk7" },
  "a user": { remote_user: "sip:unit4207@mcx.example" },
  "an unknown user": { remote_user: "sip:nobody@mcx.example" },
  "a target": { target: "sip:team42@mcx.example" },
  "failed private calls": { state: "failed", kind: "private" },
  "a cause": { cause: "cause3" },
  "waiting for review": { review: "waiting" },
  "flagged, of which there are none": { review: "flagged" },
  "a common word": { note: "FUMEE" },
  "a rare note": { note: "incident 4208 " },
  "a word in no note": { note: "zebra" },
  "slow outcomes": { outcome_from_ms: 7990 },
  "two common filters that never meet": { state: "succeeded", cause: "cause3" },
  "six filters, of which only the last fails": {
    state: "succeeded",
    kind: "group",
    silent: false,
    dispatcher: "desk7",
    outcome_from_ms: 1,
    note: "fumee zebra",
  },
  "a user and a word that never meet": { remote_user: "sip:unit4207@mcx.example", note: "zebra" },
};

async function time(action) {
  const times = [];
  for (let run = 0; run < RUNS; run++) {
    const start = performance.now();
    await action();
    times.push(performance.now() - start);
  }
  times.sort((one, other) => one - other);
  return { median: times[RUNS >> 1], longest: times.at(-1) };
}

// The demo ignores the database's setting, and the commands find its database by it.
const settings = { database: { url: "sqlite://demo.db" }, http: { calls_per_second: 0 } };
const demo = await startDemo({ settings });
try {
  const database = path.join(demo.folder, "demo.db");
  const api = new Api(demo.url, (await demo.command(["token", "create", "supervisor"])).trim());

  await addRequests(database, COUNT);
  await indexed(database, COUNT);
  assert.equal((await api.get("/requests/overview")).total, COUNT);
  console.log(`${COUNT} requests, ${MACHINE}`);
  console.log(`median / longest of ${RUNS} calls, in ms`);

  const slowest = { page: 0, overview: 0 };
  const deep = { cursor: `${START + YEAR_MS / 10}_0` };
  for (const [label, filter] of Object.entries({ ...FILTERS, "a page near the end": deep })) {
    const query = new URLSearchParams(filter);
    const figures = [];
    for (const [name, route] of [
      ["page", `/requests?${query}`],
      ["overview", `/requests/overview?${query}`],
    ]) {
      const { median, longest } = await time(() => api.get(route));
      slowest[name] = Math.max(slowest[name], longest);
      figures.push(`${name} ${median.toFixed(1)} / ${longest.toFixed(1)}`);
    }
    const { total } = await api.get(`/requests/overview?${query}`);
    console.log(`${label} (${total} match): ${figures.join(", ")}`);
  }
  console.log(`slowest page: ${slowest.page.toFixed(1)} ms`);
  console.log(`slowest overview: ${slowest.overview.toFixed(1)} ms`);
} finally {
  await demo.remove();
}
