// Consoles without a browser: each is the sockets that the real one opens.

import assert from "node:assert/strict";
import { now } from "./figures.js";
import { connect, disconnect } from "./sockets.js";

const ALIVE = JSON.stringify({ type: "alive" });

/** Opens a console for each of the room's desks and supervisors while `work` runs. */
export async function withConsoles(room, work) {
  const consoles = [];
  try {
    for (const account of [...room.desks, ...room.supervisors]) {
      consoles.push(new Console());
      await consoles.at(-1).open(room.gateway, account, room.desks.includes(account));
    }
    return await work(consoles);
  } finally {
    consoles.forEach((each) => each.close());
  }
}

class Console {
  #sockets = [];
  #connections = [];
  #lastEvent;
  /** The messages of `/live`, which are parsed only later: this process shares the gateway's cores. */
  #unread = [];
  #alertsShownAt = new Map();
  #moves = 0;

  async open(gateway, account, isDispatcher) {
    const open = async (path, onMessage) => {
      const { socket, connection } = await connect(gateway, account, path);
      this.#sockets.push(socket);
      this.#connections.push(connection);
      return socket.on("message", (bytes) => onMessage(bytes, socket));
    };
    await open("/events?heartbeat=true", (bytes) => (this.#lastEvent = bytes));
    const live = await open("/live", (bytes) => this.#unread.push({ bytes, time: now() }));
    live.send(JSON.stringify({ board: true }));
    if (isDispatcher) await open("/voice", (_, socket) => socket.send(ALIVE));
  }

  close() {
    this.#sockets.splice(0).forEach(disconnect);
  }

  /** All that its sockets have received, with the WebSocket's framing. */
  get bytesReceived() {
    return this.#connections.reduce((sum, connection) => sum + connection.bytesRead, 0);
  }

  /** The sequence number up to which it has followed the event log. */
  get logPosition() {
    assert.ok(this.#lastEvent, "the event socket has sent nothing");
    return JSON.parse(this.#lastEvent).seq;
  }

  /** When its board first had each user's alert. */
  get alertsShownAt() {
    this.#readBoard();
    return this.#alertsShownAt;
  }

  /** How often its board has been told that an alert moved. */
  get moves() {
    this.#readBoard();
    return this.#moves;
  }

  #readBoard() {
    for (const { bytes, time } of this.#unread.splice(0)) {
      const { type, data } = JSON.parse(bytes);
      if (type !== "board" && type !== "board_change") continue;
      for (const { user } of data.alerts ?? []) {
        if (!this.#alertsShownAt.has(user)) this.#alertsShownAt.set(user, time);
      }
      this.#moves += data.moved?.length ?? 0;
    }
  }
}
