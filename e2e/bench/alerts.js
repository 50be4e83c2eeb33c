// A burst of emergency alerts in a room of consoles, while the radios report their positions. The
// network sends each alert and each position to DESKS desks, in a MESSAGE for each. The other
// consoles are supervisors', who see every alert. POSITIONS is the number of reports a second.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/alerts.js [SECONDS [DESKS [CONSOLES [ALERTS [POSITIONS]]]]]

import assert from "node:assert/strict";
import { setTimeout as pause } from "node:timers/promises";
import { withConsoles } from "./parts/consoles.js";
import { MACHINE, now, outcome, percentiles, readArguments, spread, until, verdict } from "./parts/figures.js";
import { Incident } from "./parts/incident.js";
import { withNetwork } from "./parts/network.js";
import { withRoom } from "./parts/room.js";

const [SCREEN_TARGET_MS, REQUEST_TARGET_MS, TARGET_KBITS] = [1000, 100, 1000];
/** The other traffic runs for this long before the burst, and again after its last answer. */
const MARGIN_MS = 2000;
/** That traffic stops after this long in any case, so that a gateway which falls behind can catch up. */
const LONGEST_TRAFFIC_MS = 30_000;
/** The event log counts as complete when it has not grown for this long, which is over a heartbeat. */
const QUIET_MS = 1500;

const settings = readArguments({ seconds: 10, desks: 5, consoles: 30, alerts: 500, positions: 200 });
const { seconds, desks, consoles: screens, alerts, positions } = settings;
assert.ok(desks >= 1 && desks <= screens, "there must be at least one desk, and no more desks than consoles");

console.log(`${alerts} alerts, ${screens} consoles, ${positions} positions a second to ${desks} desks, ${MACHINE}`);
console.log(`with ${desks} desks and ${screens - desks} supervisors, so ${alerts * desks} MESSAGEs at once:`);
await withIncident(desks, measureDurability);
await withIncident(desks, async (scene) => {
  await measureBurst(scene);
  await measurePositions(scene);
  await measureRequests(scene);
});
if (desks < screens) {
  console.log(`with ${screens} desks, so ${alerts * screens} MESSAGEs at once:`);
  await withIncident(screens, measureBurst);
}

/** Gives `measure` a new gateway, with so many desks and with supervisors at the other consoles. */
function withIncident(deskCount, measure) {
  return withNetwork((network) => {
    const work = async (room) => {
      await room.staff({ desks: deskCount, supervisors: screens - deskCount });
      const incident = new Incident(room, network, settings);
      await withConsoles(room, (consoles) => measure({ room, incident, consoles }));
    };
    return withRoom(work, { proxy: network.uri });
  });
}

/** Kills the gateway as soon as every alert has had one 200, and counts the alerts after a restart. */
async function measureDurability({ room, incident, consoles }) {
  const raiseAlerts = incident.prepareAlerts();
  const traffic = boundedTraffic();
  const reporting = incident.reportPositions(traffic.signal);
  await pause(MARGIN_MS);
  const firstAnswers = await Promise.all(raiseAlerts().statuses.map((copies) => Promise.race(copies)));
  traffic.abort();
  const restarted = room.crash();
  consoles.forEach((each) => each.close());
  await Promise.all([restarted, reporting]);
  printRefusals("alerts", firstAnswers);

  await awaitQuiet(async () => (await activeUsers(room)).size);
  const kept = (await activeUsers(room)).size;
  console.log(`  alerts in the history after kill -9: ${kept} of ${alerts}, target all: ${outcome(kept === alerts)}`);
}

async function measureBurst({ incident, consoles }) {
  const raiseAlerts = incident.prepareAlerts();
  const traffic = boundedTraffic();
  const background = Promise.all([incident.reportPositions(traffic.signal), incident.makeRequests(traffic.signal)]);
  await pause(MARGIN_MS);
  const { sentAt, statuses } = raiseAlerts();
  const answers = await Promise.all(statuses.flat());
  const answeredIn = now() - sentAt;
  await pause(MARGIN_MS);
  const fewestShown = () => Math.min(...consoles.map((each) => each.alertsShownAt.size));
  traffic.abort();
  const [reports, requests] = await background;
  printRefusals("alerts", answers);
  printRefusals("positions", reports.flat());
  await until(() => fewestShown() === alerts, () => `a console shows ${fewestShown()} of ${alerts} alerts`);

  const shown = percentiles(consoles.flatMap((each) => [...each.alertsShownAt.values()].map((time) => time - sentAt)));
  console.log(`  the last MESSAGE has its 200 after ${answeredIn.toFixed(0)} ms`);
  console.log(`  alert to screen: ${spread(shown)}, ${verdict(shown.longest, SCREEN_TARGET_MS, "ms")}`);
  const end = sentAt + Math.max(answeredIn, shown.longest);
  printWaits("during the burst", requests.filter(({ start, wait }) => start + wait >= sentAt && start <= end));
}

/** Only positions flow, so that every new event is a report's. */
async function measurePositions({ incident, consoles }) {
  const logPosition = () => consoles.at(-1).logPosition;
  await awaitQuiet(logPosition);
  const firstEvent = logPosition();
  const before = consoles.map(({ bytesReceived, moves }) => ({ bytesReceived, moves }));
  const reports = await incident.reportPositions(AbortSignal.timeout(seconds * 1000));
  printRefusals("positions", reports.flat());
  // What arrives late still counts, so a gateway that falls behind does not seem frugal.
  await awaitQuiet(logPosition);
  assert.ok(consoles.every((each, at) => each.moves > before[at].moves), "no alert moved on a console");

  const most = Math.max(...consoles.map((each, at) => each.bytesReceived - before[at].bytesReceived));
  const kbits = (most * 8) / 1000 / seconds;
  console.log(`  the busiest console receives ${kbits.toFixed(0)} kbit/s, ${verdict(kbits, TARGET_KBITS, "kbit/s")}`);
  const events = logPosition() - firstEvent;
  const counts = `${(events / reports.length).toFixed(2)} (${events} for ${reports.length})`;
  console.log(`  events for one position report: ${counts}, target one: ${outcome(events === reports.length)}`);
}

async function measureRequests({ incident }) {
  const signal = AbortSignal.timeout(seconds * 1000);
  const [reports, requests] = await Promise.all([incident.reportPositions(signal), incident.makeRequests(signal)]);
  printRefusals("positions", reports.flat());
  printWaits("after the burst", requests);
}

function boundedTraffic() {
  const traffic = new AbortController();
  setTimeout(() => traffic.abort(), LONGEST_TRAFFIC_MS).unref();
  return traffic;
}

function printWaits(when, requests) {
  assert.ok(requests.length > 0, `no request was made ${when}`);
  const waits = percentiles(requests.map(({ wait }) => wait));
  const target = verdict(waits.longest, REQUEST_TARGET_MS, "ms");
  console.log(`  request ${when}: ${spread(waits)} (${requests.length} requests), ${target}`);
  printRefusals(`requests ${when}`, requests.map(({ status }) => status), 202);
}

/** An overloaded gateway refuses work, which is a result and no failure of the benchmark. */
function printRefusals(what, statuses, accepted = 200) {
  const refusals = statuses.filter((status) => status !== accepted);
  if (refusals.length === 0) return;
  const counts = `${refusals.length} of ${statuses.length}, with ${[...new Set(refusals)].join(", ")}`;
  console.log(`  refused ${what}: ${counts}, target none: ${outcome(false)}`);
}

/** Resolves once `count` gives the same number twice, `QUIET_MS` apart. */
function awaitQuiet(count) {
  const isQuiet = async () => {
    const before = await count();
    await pause(QUIET_MS);
    return before === (await count());
  };
  return until(isQuiet, () => "the gateway does not come to rest");
}

/** The users who have an active alert in the history, which is read from the database. */
async function activeUsers(room) {
  const [users, query] = [new Set(), new URLSearchParams({ active: true, limit: 1000 })];
  for (;;) {
    const { items, next_cursor } = await room.desks[0].get(`/alerts?${query}`);
    items.forEach(({ user }) => users.add(user));
    if (!next_cursor) return users;
    query.set("cursor", next_cursor);
  }
}
