// Ports for programs that cannot ask the system for one, or that must get the same one again after a restart.
//
// They lie below those that the system gives out, so no other socket comes by one while its program is not running.
// Each worker has a share of its own, and goes through all of it before it offers a port again.

import { randomInt } from "node:crypto";
import dgram from "node:dgram";
import { once } from "node:events";
import net from "node:net";

const LOOPBACK = "127.0.0.1";
/** They end before the gateway's default `media.ports`. */
const [LOWEST, SHARES, SHARE] = [10_000, 4, 2500];

const shareStart = LOWEST + (Number(process.env.TEST_PARALLEL_INDEX ?? 0) % SHARES) * SHARE;
let next = randomInt(SHARE);

/** The first of `count` ports in a row that are free for both UDP and TCP. */
export async function freePort(count = 1) {
  for (let tried = 0; tried < SHARE; tried += count) {
    if (next + count > SHARE) next = 0;
    const ports = Array.from({ length: count }, () => shareStart + next++);
    if ((await Promise.all(ports.map(isFree))).every(Boolean)) return ports[0];
  }
  throw new Error(`no ${count} ports in a row are free from ${shareStart} to ${shareStart + SHARE - 1}`);
}

async function isFree(port) {
  const sockets = [dgram.createSocket("udp4").bind(port, LOOPBACK), net.createServer().listen(port, LOOPBACK)];
  const bound = await Promise.allSettled(sockets.map((socket) => once(socket, "listening")));
  await Promise.all(sockets.map((socket) => new Promise((resolve) => socket.close(resolve))));
  return bound.every(({ status }) => status === "fulfilled");
}
