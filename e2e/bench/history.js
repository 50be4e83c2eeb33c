// Fills a database with a million requests, and times the history's pages and its overview at the
// gateway's API. It needs the sqlite3 program. An argument sets another number of requests.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/history.js [COUNT]

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpus } from "node:os";
import path from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { promisify } from "node:util";
import { Api } from "../support/api.js";
import { startDemo } from "../support/installation.js";

const COUNT = Number(process.argv[2] ?? 1_000_000);
const ROWS_PER_COMMIT = 50_000;
const REQUESTS_PER_BLOCK = 1024;
const RUNS = 5;
const YEAR_MS = 365 * 86_400_000;
const START = Date.now() - YEAR_MS;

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

/** A year of 20 desks, 5,003 radios and 199 groups. Every fourth request has a note of its own. */
function rows(first, count) {
  return `
    WITH RECURSIVE numbers (n) AS (SELECT ${first} UNION ALL SELECT n + 1 FROM numbers LIMIT ${count}),
      drawn AS MATERIALIZED (SELECT n, abs(random() % 100) AS luck,
        ${START} + n * ${YEAR_MS} / ${COUNT} AS time FROM numbers)
    INSERT INTO requests (id, dispatcher, created_at, updated_at, revision, kind, remote_user,
      remote_user_name, target, target_name, notify, verify_affiliation, note, state, cause, outcome_ms)
    SELECT printf('00000000-0000-7000-8000-%012d', n), 'desk' || abs(random() % 20), time, time, 3,
      iif(n % 3, 'group', 'private'), 'sip:unit' || (n % 5003) || '@mcx.example', 'Unit ' || (n % 5003),
      'sip:team' || (n % 199) || '@mcx.example', 'Team ' || (n % 199), n % 52 > 0, 0,
      iif(n % 4, NULL, 'No answer at incident ' || n || ' since the last call, fumée épaisse'),
      CASE WHEN luck < 85 THEN 'succeeded' WHEN luck < 92 THEN 'failed'
        WHEN luck < 97 THEN 'rejected' ELSE 'refused' END,
      iif(luck < 85, NULL, json_object('code', 'cause' || (n % 7), 'message', 'It did not work.')),
      iif(luck < 92, 200 + abs(random() % 7800), NULL)
    FROM drawn`;
}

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
  const sql = async (text) =>
    (await promisify(execFile)("sqlite3", ["-cmd", ".timeout 60000", database, text])).stdout;
  const api = new Api(demo.url, (await demo.command(["token", "create", "supervisor"])).trim());

  for (let first = 1; first <= COUNT; first += ROWS_PER_COMMIT) {
    await sql(rows(first, Math.min(ROWS_PER_COMMIT, COUNT - first + 1)));
  }
  const fullBlocks = Math.floor(COUNT / REQUESTS_PER_BLOCK);
  while (Number(await sql("SELECT count(*) FROM request_blocks WHERE claim IS NULL")) < fullBlocks) {
    await pause(500);
  }
  assert.equal((await api.get("/requests/overview")).total, COUNT);
  console.log(`${COUNT} requests, ${cpus().length} cores of ${cpus()[0].model}`);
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
