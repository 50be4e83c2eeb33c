// What every benchmark does with its arguments and its results.

import { cpus } from "node:os";
import { setTimeout as pause } from "node:timers/promises";

const PATIENCE_MS = 60_000;

export const MACHINE = `${cpus().length} cores of ${cpus()[0].model}`;

/** The arguments are numbers, in the order of `defaults`. */
export function readArguments(defaults) {
  const [names, given] = [Object.keys(defaults), process.argv.slice(2).map(Number)];
  if (given.length > names.length || !given.every((number) => number >= 0)) {
    throw new Error(`the arguments are numbers: ${names.join(", ")}`);
  }
  return { ...defaults, ...Object.fromEntries(given.map((number, index) => [names[index], number])) };
}

/** Milliseconds since 1970, on the clock that wrk and SIPp read too. */
export function now() {
  return performance.timeOrigin + performance.now();
}

export function percentiles(times) {
  const sorted = Float64Array.from(times).sort();
  const at = (share) => sorted[Math.ceil(share * sorted.length) - 1];
  return { median: at(0.5), p99: at(0.99), longest: at(1) };
}

export function spread({ median, p99, longest }) {
  return `median ${median.toFixed(1)} ms, p99 ${p99.toFixed(1)} ms, longest ${longest.toFixed(1)} ms`;
}

/** A missed target is a result, and no failure of the benchmark. */
export function verdict(figure, limit, unit) {
  return `target under ${limit} ${unit}: ${outcome(figure < limit)}`;
}

export function outcome(isMet) {
  return isMet ? "met" : "MISSED";
}

/** Fails with what `describe` then says, unless the condition comes to hold. */
export async function until(condition, describe, { pauseMs = 50, patienceMs = PATIENCE_MS } = {}) {
  const deadline = performance.now() + patienceMs;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(describe());
    await pause(pauseMs);
  }
}
