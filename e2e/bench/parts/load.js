// The requests of a benchmark: as many as are taken, or at a steady rate.

import assert from "node:assert/strict";
import path from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { groupCall } from "../../support/installation.js";
import { run } from "../../support/program.js";

export const CONNECTIONS = 64;
/** Each request is for the next radio. A million pass before one is asked for the same group again. */
export const [RADIOS, GROUPS] = [5003, 199];

const SCRIPT = path.join(import.meta.dirname, "load.lua");
/** The script's, in which each connection gets one answer that does not count. */
const WARM_UP_SECONDS = 1;

/** The number of the request that names these, as IDs or as their names alone. */
export function numberOf(radio, group) {
  const digits = (text) => Number(text.match(/\d+/)[0]);
  return digits(group) * RADIOS + digits(radio);
}

/**
 * wrk posts for that long, on each connection again as soon as it is answered. Resolves with the
 * `seconds` that it took, the `answers`, their `p99` in ms, and `sentAt` for each request's number.
 */
export async function flood(url, callers, seconds) {
  const output = await run("wrk", [
    ...["-t", 1, "-c", CONNECTIONS, "-d", WARM_UP_SECONDS + seconds, "--timeout", 30, "-s", SCRIPT],
    ...[`${url}/api/v1/requests`, "--", CONNECTIONS, RADIOS, GROUPS, ...callers.map((each) => each.authorization)],
  ]);
  const { errors, responses, endedAt, p99, sentAt } = JSON.parse(output.trim().split("\n").at(-1));
  assert.equal(errors, 0, `${errors} of wrk's calls failed`);
  assert.ok(responses > CONNECTIONS, "no request of wrk's was answered");
  return { seconds: (endedAt - sentAt[0]) / 1000, answers: responses - CONNECTIONS, p99, sentAt };
}

/** wrk does not wait for its last request on each connection. */
export function assertAllArrived(count, { answers }, what) {
  assert.ok(count >= answers && count <= answers + CONNECTIONS, `${answers} HTTP answers, but ${count} ${what}`);
}

/** The desks take turns, and none waits for another's answer. Resolves with the number of requests. */
export async function pace(desks, perSecond, seconds) {
  const count = Math.round(perSecond * seconds);
  const request = async (number) => void (await desks[number % desks.length].send(requestNumbered(number)));
  await steadily(perSecond, (number) => number < count, request);
  return count;
}

/**
 * Calls `act` with rising numbers at a steady rate, for as long as `goesOn` says so, and waits for
 * no call before the next. Resolves with the results.
 */
export async function steadily(perSecond, goesOn, act) {
  const [start, results] = [performance.now(), []];
  for (let number = 0; ; number++) {
    const wait = start + (number * 1000) / perSecond - performance.now();
    if (wait > 0) await pause(wait);
    if (!goesOn(number)) return Promise.all(results);
    results.push(act(number));
  }
}

export function requestNumbered(number) {
  return groupCall(`unit${number % RADIOS}`, `team${Math.floor(number / RADIOS) % GROUPS}`);
}
