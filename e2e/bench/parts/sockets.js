// The gateway's WebSockets, without a browser.

import assert from "node:assert/strict";
import { once } from "node:events";
// Node 20 has no WebSocket client, and Playwright brings this one.
import bundled from "playwright-core/lib/utilsBundle";
import { now } from "./figures.js";
import { numberOf } from "./load.js";

/** The step's code. It is looked for in the bytes, since this process shares the gateway's cores. */
const SUCCESS = Buffer.from('"code":"call_placed"');
const PARTIES = /"remote_user":"([^"]+)".*?"target":"([^"]+)"/;

/**
 * Opens an event socket for each account while `work` runs. `see` is given the number of each request
 * whose success a socket shows, the time, and the socket's index.
 */
export async function withSockets(gateway, accounts, see, work) {
  const sockets = [];
  try {
    for (const [index, account] of accounts.entries()) {
      const { socket } = await connect(gateway, account, "/events?heartbeat=true");
      sockets.push(socket);
      socket.on("message", (bytes) => {
        if (!bytes.includes(SUCCESS)) return;
        const [, radio, group] = bytes.toString().match(PARTIES);
        see(numberOf(radio, group), now(), index);
      });
    }
    return await work();
  } finally {
    sockets.forEach(disconnect);
  }
}

/**
 * Resolves with a `socket` and its TCP `connection` once the gateway has sent the first message.
 * The benchmark fails if the gateway closes it.
 */
export async function connect(gateway, { authorization }, path) {
  const url = `${gateway.url.replace("http", "ws")}/api/v1${path}`;
  const socket = new bundled.ws(url, { headers: { authorization }, skipUTF8Validation: true });
  const [[response]] = await Promise.all([once(socket, "upgrade"), once(socket, "message")]);
  socket.on("close", (code) => assert.fail(`the gateway closed ${path} with ${code}`));
  return { socket, connection: response.socket };
}

export function disconnect(socket) {
  socket.removeAllListeners("close").terminate();
}
