// A dispatcher's seat, which turns to the other node when one is away, as a browser behind a load balancer does.

import { setTimeout as pause } from "node:timers/promises";
import { attend } from "../support/voice.js";

const PATIENCE_MS = 8000;

export class Seat {
  /** The open console, whose microphone never stops. */
  console;
  #nodes;
  #desk;
  #turn = 0;
  #microphone = setInterval(() => this.console?.isOpen() && this.console.speak(12_000), 20).unref();

  constructor(nodes, desk) {
    [this.#nodes, this.#desk] = [nodes, desk];
  }

  /** Calls the API once. The status is 0 if no answer came, in which case anything may have happened. */
  async call(method, path, json) {
    const options = { method, headers: { "content-type": "application/json" }, body: JSON.stringify(json), signal: AbortSignal.timeout(PATIENCE_MS) };
    return this.#api().callWith(path, options).catch(() => ({ status: 0 }));
  }

  /** Reads until there is an answer. A path that stays unreadable fails the shift. */
  async read(path) {
    for (let tries = 0; tries < 300; tries++) {
      const { status, body } = await this.call("GET", path);
      if (status === 200) return body;
      if (status === 404) throw new Error(`${path} is lost`);
      await pause(100);
    }
    throw new Error(`${path} cannot be read`);
  }

  /** Opens a console unless one is open, and resolves with whether the desk can do all its work. */
  async attend() {
    if (!this.console?.isOpen()) this.console = await attend(this.#node(), this.#api()).catch(() => undefined);
    const [me, board] = [await this.read("/me"), await this.read("/board")];
    return this.console?.isOpen() && me.registration === "registered" && board.texting.obstacle === null;
  }

  leave() {
    clearInterval(this.#microphone);
  }

  #node() {
    return this.#nodes[this.#turn++ % this.#nodes.length];
  }

  #api() {
    return this.#desk.through(this.#node());
  }
}
