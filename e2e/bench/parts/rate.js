// Requests a second. One counts when SIPp has received its MESSAGE and answered it.

import { until } from "./figures.js";
import { assertAllArrived, flood } from "./load.js";
import { SILENT } from "./peer.js";

/** No outcome comes, so its requests stay in flight: nothing can be measured in the room afterwards. */
export async function measureRate(room, seconds) {
  const [desk] = room.desks;
  const isDrained = async () => (await desk.get("/requests?state=sending&limit=1")).items.length === 0;
  const run = await room.withNetwork(SILENT, async () => {
    const load = await floodWithUsage(room.gateway.url, [desk], seconds, room.usage);
    await until(isDrained, () => "a request has had no SIP response");
    return load;
  });
  return rateOf(run);
}

/** As `flood`, with the CPU time that the server took. */
export async function floodWithUsage(url, callers, seconds, usage) {
  const before = usage.cpuMilliseconds;
  const load = await flood(url, callers, seconds);
  return { ...load, cpuMilliseconds: usage.cpuMilliseconds - before };
}

/** From what a flood and the peer have counted. */
export function rateOf(run) {
  const { answers, answered, seconds, p99, cpuMilliseconds } = run;
  assertAllArrived(answered, run, "MESSAGEs answered by SIPp");
  const perSecond = answered / seconds;
  const cpu = `${Math.round((cpuMilliseconds * 1000) / answered)} µs of CPU each`;
  const counts = `${answers} HTTP answers, ${answered} answered by SIPp`;
  return { perSecond, p99, text: `${Math.round(perSecond)} a second, p99 ${p99.toFixed(1)} ms, ${cpu} (${counts})` };
}
