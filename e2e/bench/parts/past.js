// A year's history, written straight into a SQLite database that has no requests yet.

import { setTimeout as pause } from "node:timers/promises";
import { run } from "../../support/program.js";
import { GROUPS, RADIOS } from "./load.js";

export const YEAR_MS = 365 * 86_400_000;
export const START = Date.now() - YEAR_MS;

const REQUESTS_PER_COMMIT = 50_000;
const REQUESTS_PER_BLOCK = 1024;

export function addRequests(database, count) {
  return inCommits(database, count, requests);
}

/** Three for each request, of the usual size. Their hashes are random, so the chain is broken. */
export function addEvents(database, count) {
  return inCommits(database, count, events);
}

/** 2,000 radios talk on 20 groups. Two of 20 desks hear each group, in calls of five transmissions. */
export function addTransmissions(database, count) {
  return inCommits(database, count, transmissions);
}

/** Resolves once the running gateway has indexed so many requests. */
export async function indexed(database, count) {
  const blocks = async () => Number(await sql(database, "SELECT count(*) FROM request_blocks WHERE claim IS NULL"));
  while ((await blocks()) < Math.floor(count / REQUESTS_PER_BLOCK)) await pause(500);
}

async function inCommits(database, count, statement) {
  for (let first = 1; first <= count; first += REQUESTS_PER_COMMIT) {
    await sql(database, statement(first, Math.min(first + REQUESTS_PER_COMMIT - 1, count), count));
  }
}

function sql(database, text) {
  return run("sqlite3", ["-cmd", ".timeout 60000", "-cmd", "PRAGMA cache_size = -200000", database, text]);
}

/** A year of 20 desks, and the radios and groups of the load. Every fourth request has a note of its own. */
function requests(first, last, count) {
  return `
    WITH RECURSIVE numbers (n) AS (SELECT ${first} UNION ALL SELECT n + 1 FROM numbers LIMIT ${last - first + 1}),
      drawn AS MATERIALIZED (SELECT n, abs(random() % 100) AS luck,
        ${START} + n * ${YEAR_MS} / ${count} AS time FROM numbers)
    INSERT INTO requests (id, dispatcher, created_at, updated_at, revision, kind, remote_user,
      remote_user_name, target, target_name, notify, verify_affiliation, note, state, cause, outcome_ms)
    SELECT printf('00000000-0000-7000-8000-%012d', n), 'desk' || abs(random() % 20), time, time, 3,
      iif(n % 3, 'group', 'private'), 'sip:unit' || (n % ${RADIOS}) || '@mcx.example', 'Unit ' || (n % ${RADIOS}),
      'sip:team' || (n % ${GROUPS}) || '@mcx.example', 'Team ' || (n % ${GROUPS}), n % 52 > 0, 0,
      iif(n % 4, NULL, 'No answer at incident ' || n || ' since the last call, fumée épaisse'),
      CASE WHEN luck < 85 THEN 'succeeded' WHEN luck < 92 THEN 'failed'
        WHEN luck < 97 THEN 'rejected' ELSE 'refused' END,
      iif(luck < 85, NULL, json_object('code', 'cause' || (n % 7), 'message', 'It did not work.')),
      iif(luck < 92, 200 + abs(random() % 7800), NULL)
    FROM drawn`;
}

function events(first, last) {
  const time = (column) => `strftime('%Y-%m-%dT%H:%M:%fZ', ${column} / 1000.0, 'unixepoch')`;
  return `
    WITH steps (step_revision, step_state, code, message) AS (VALUES
      (1, 'sending', 'sending', 'Sending the request to the network.'),
      (2, 'accepted', 'delivered', 'Delivered. Waiting for the radio to report.'),
      (3, NULL, 'ended', 'The request came to its end.'))
    INSERT INTO events (at, type, account, request_id, data, step, hash)
    SELECT updated_at, 'request.updated', dispatcher, id,
      json_object('id', id, 'dispatcher', dispatcher, 'created_at', ${time("created_at")},
        'updated_at', ${time("updated_at")}, 'revision', step_revision, 'kind', kind,
        'remote_user', remote_user, 'remote_user_name', remote_user_name, 'target', target,
        'target_name', target_name, 'notify', json(iif(notify, 'true', 'false')), 'priority', NULL,
        'commencement', NULL, 'urgency', NULL, 'verify_affiliation', json('false'), 'note', note,
        'state', coalesce(step_state, state), 'cause', json(iif(step_state IS NULL, cause, NULL)),
        'call', NULL, 'idempotency_key', NULL),
      json_object('at', ${time("updated_at")}, 'state', coalesce(step_state, state), 'code', code,
        'message', message),
      randomblob(32)
    FROM requests CROSS JOIN steps WHERE number BETWEEN ${first} AND ${last}`;
}

function transmissions(first, last, count) {
  return `
    CREATE TEMP TABLE drawn AS
      WITH RECURSIVE numbers (n) AS (SELECT ${first} UNION ALL SELECT n + 1 FROM numbers LIMIT ${last - first + 1}),
        timed AS MATERIALIZED (SELECT n, n / 5 % 20 AS team, abs(random() % 100) AS unit, ${START} + n * ${YEAR_MS} / ${count} AS time FROM numbers)
      SELECT n, team, time, printf('%08x-%04x-7000-8000-%012d', time >> 16, time & 65535, n) AS id,
        'sip:unit' || (unit * 20 + team) || '@mcx.example' AS talker, 'sip:team' || team || '@mcx.example' AS target FROM timed;
    INSERT INTO transmissions SELECT id, talker, target, 0, 0, json_object('id', id, 'kind', 'group', 'talker', talker,
      'talker_name', 'A unit', 'target', target, 'target_name', 'A team', 'started_at', strftime('%Y-%m-%dT%H:%M:%fZ', time / 1000.0, 'unixepoch'),
      'duration_ms', 4000, 'live', json('false'), 'cut_off', json('false'), 'emergency', json('false'), 'lost_ms', 0,
      'recorded', json('false'), 'unrecorded_ms', 0, 'calls', json('[]')) FROM drawn;
    INSERT INTO hearings (transmission, call_id, desk, from_ms, target)
      SELECT id, printf('00000000-0000-7000-800%d-%012d', next, n / 5), 'desk' || ((team + next) % 20), 0, target
      FROM drawn, (SELECT 0 AS next UNION ALL SELECT 1);`;
}
