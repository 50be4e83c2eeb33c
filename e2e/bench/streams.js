// What a heard stream costs the gateway, protected and recorded, beside rtpengine relaying the same packets.
// Every stream has a group, a key and a talker of its own, so no two share any work.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/streams.js [SECONDS [FEW [MANY]]]

import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as pause } from "node:timers/promises";
// Node 20 has no WebSocket client, and Playwright brings this one.
import bundled from "playwright-core/lib/utilsBundle";
import { groupCall } from "../support/installation.js";
import { callTeams, startCrowd } from "./parts/crowd.js";
import { MACHINE, now, outcome, percentiles, readArguments, spread, until, verdict } from "./parts/figures.js";
import { withRoom } from "./parts/room.js";
import { startRtpengine } from "./parts/rtpengine.js";

const CALLS_PER_DESK = 16;
const REQUESTS = 100;
const FRAMES_PER_SECOND = 50;
/** The bytes that follow a frame's header, by its type (TS 26.201). The types without any hold no speech. */
const FRAME_DATA = [17, 23, 32, 36, 40, 46, 50, 58, 60, 5];
const { seconds, few, many } = readArguments({ seconds: 20, few: 16, many: 500 });

/** Attends a desk as its console does, and counts what comes. */
async function listen({ url }, { authorization }) {
  const socket = new bundled.ws(`${url.replace("http", "ws")}/api/v1/voice?codec=amr-wb`, { headers: { authorization } });
  const seat = { frames: 0, talking: 0, bytes: () => socket._socket.bytesRead };
  socket.on("message", (bytes, isBinary) => {
    if (!isBinary) {
      seat.talking = JSON.parse(bytes).calls.filter(({ floor }) => floor?.state === "taken").length;
      return socket.send('{"type":"alive"}');
    }
    for (let at = 5; at < bytes.length; at += 6 + (FRAME_DATA[bytes[at] >> 3] ?? 0)) seat.frames += Number(bytes[at] >> 3 < 9);
  });
  socket.on("error", () => socket.terminate());
  await once(socket, "message");
  return seat;
}

async function measure(room, relay, streams) {
  await room.staff({ desks: Math.ceil(streams / CALLS_PER_DESK), supervisors: 1 });
  const seats = await Promise.all(room.desks.map((desk) => listen(room.gateway, desk)));
  const total = (read) => seats.reduce((sum, seat) => sum + read(seat), 0);
  for (const [place, desk] of room.desks.entries()) {
    await callTeams(desk, place * CALLS_PER_DESK, Math.min(CALLS_PER_DESK, streams - place * CALLS_PER_DESK));
  }
  const talking = () => total((seat) => seat.talking);
  await until(() => talking() === streams, () => `only ${talking()} of ${streams} talk\n${room.gateway.log}`);
  await pause(3000);

  const usage = room.usage;
  const read = () => [now(), total((seat) => seat.frames), total((seat) => seat.bytes()), usage.cpuMilliseconds, relay.usage.cpuMilliseconds];
  const before = read();
  await pause(seconds * 1000);
  const [elapsed, frames, bytes, gateway, rtpengine] = read().map((value, index) => value - before[index]);

  const commits = [];
  while (commits.length < REQUESTS) {
    const start = now();
    await room.desks[0].send(groupCall(`absent${commits.length}`, "team0"));
    commits.push(now() - start);
    await pause(37);
  }

  const { items } = await room.supervisors[0].get(`/transmissions?limit=${Math.min(streams, 200)}`);
  assert(items.every(({ recorded, duration_ms }) => recorded && duration_ms > 0));
  assert.equal((await room.supervisors[0].get("/calls?limit=1")).items[0].protection, "protected");
  // The gateway is credited only with the frames that reached a console, and rtpengine with all that were due.
  const [heard, due] = [frames / FRAMES_PER_SECOND, (streams * elapsed) / 1000];
  const [ours, theirs, kilobits] = [(1000 * heard) / gateway, (1000 * due) / rtpengine, (8 * bytes) / 1000 / heard];
  console.log(`${streams} streams: ${((100 * heard) / due).toFixed(1)}% of the frames reached a console`);
  console.log(`  the gateway carries ${ours.toFixed(0)} a core, in ${usage.residentMegabytes.toFixed(0)} MB, and rtpengine ${relay.version} relays ${theirs.toFixed(0)}`);
  console.log(`  a console gets ${kilobits.toFixed(1)} kbit/s for each, ${verdict(kilobits, 40, "kbit/s")}`);
  console.log(`  meanwhile a request is committed and answered in ${spread(percentiles(commits))}`);
  return ours / theirs;
}

console.log(MACHINE);
const ratios = [];
for (const streams of [few, many]) {
  const crowd = await startCrowd(streams);
  const relay = await startRtpengine(crowd.port);
  try {
    const options = { proxy: `sip:127.0.0.1:${relay.port};transport=udp`, settings: crowd.settings, hasTokens: true };
    ratios.push(await withRoom((room) => measure(room, relay, streams), options));
  } finally {
    await crowd.remove();
    await relay.remove();
  }
}
const ratio = Math.min(...ratios);
console.log(`the lower ratio, target at least 0.65: ${outcome(ratio >= 0.65)}`);
console.log(`voice ratio to rtpengine: ${ratio.toFixed(2)}`);
