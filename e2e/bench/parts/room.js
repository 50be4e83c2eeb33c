// A control room to measure: a gateway in its default durability, with tokens, audit chain and
// traces, and with only the rate limit lifted. SIPp is its network, unless it is given another.

import assert from "node:assert/strict";
import { Api } from "../../support/api.js";
import { DEMO_PASSWORD, PSI, startGateway } from "../../support/installation.js";
import { startPostgres } from "../../support/postgres.js";
import { freePort } from "../../support/ports.js";
import { until } from "./figures.js";
import { SILENT, startPeer } from "./peer.js";
import { Usage } from "./usage.js";

export const DATABASES = ["SQLite", "PostgreSQL"];

/**
 * Opens a room with one desk for as long as `work` runs. `proxy` is the URI of a network to use, and
 * `settings` add to the gateway's. With `hasTokens`, each account has an access token, as a KMS wants.
 */
export async function withRoom(work, { database = "SQLite", proxy, settings, hasTokens } = {}) {
  const [room, postgres] = [new Room(), database === "PostgreSQL" ? await startPostgres() : undefined];
  try {
    await room.open({ ...postgres?.settings, ...settings }, { proxy, hasTokens });
    return await work(room);
  } finally {
    await room.close();
    await postgres?.remove();
  }
}

class Room {
  gateway;
  /** The API as each sees it. */
  desks = [];
  supervisors = [];
  #hasTokens;
  #config;
  #port;
  #peer;
  #adminCookie;

  get usage() {
    return new Usage(this.gateway.folder);
  }

  async open(settings, { proxy, hasTokens }) {
    const sip = { proxy: proxy ?? (await this.#startSipp()) };
    this.#config = { http: { calls_per_second: 0 }, sip, mcptt: { psi: PSI }, ...settings };
    this.#hasTokens = hasTokens;
    this.gateway = await this.addNode();
    await this.gateway.addAccount("admin", { role: "admin" });
    const signIn = await this.#post("/session", { name: "admin", password: DEMO_PASSWORD });
    this.#adminCookie = signIn.headers.getSetCookie()[0].split(";")[0];
    await this.staff({ desks: 1 });
  }

  /** Replaces sections of the settings, for the nodes that are added from now on. */
  reconfigure(settings) {
    Object.assign(this.#config, settings);
  }

  /** On PostgreSQL, any but the first stands by. */
  addNode() {
    return startGateway(this.#config);
  }

  async close() {
    await this.gateway?.remove();
    await this.#peer?.stop();
  }

  /** Adds accounts until there are so many, and resolves once all are registered. */
  async staff({ desks = 0, supervisors = 0 }) {
    while (this.desks.length < desks) {
      this.desks.push(await this.#addAccount(`${this.#hasTokens ? "guest" : "desk"}${this.desks.length}`, "dispatcher", ["remote-group-call", "remote-private-call", "call-back"]));
    }
    while (this.supervisors.length < supervisors) {
      this.supervisors.push(await this.#addAccount(`supervisor${this.supervisors.length}`, "supervisor", []));
    }
    await this.#registered();
  }

  /** A new process on the same data, after whatever is to be done `meanwhile`. */
  async restart(meanwhile = async () => {}) {
    assert.equal(await this.gateway.stop(), 0, this.gateway.log);
    await meanwhile();
    await this.gateway.start();
    await this.#registered();
  }

  /** Kills the gateway at once, and starts a new process on the same data. */
  async crash() {
    await this.gateway.kill();
    await this.gateway.start();
    await this.#registered();
  }

  /** The network plays `steps` while `work` runs. Resolves with its result and the peer's counts, as one. */
  async withNetwork(steps, work) {
    await this.#replacePeer(steps);
    const result = await work();
    return { ...result, ...(await this.#replacePeer(SILENT)) };
  }

  /** Resolves with its URI. */
  async #startSipp() {
    this.#port = await freePort();
    this.#peer = await startPeer(this.#port, SILENT);
    return `sip:127.0.0.1:${this.#port};transport=udp`;
  }

  async #replacePeer(steps) {
    const counts = await this.#peer.stop();
    this.#peer = await startPeer(this.#port, steps);
    return counts;
  }

  /** It has no password, so there is none to hash. */
  async #addAccount(name, role, rights) {
    const identity = { mcptt_id: `sip:${name}@mcx.example`, sip_uri: `sip:${name}@ims.example` };
    // The simulator takes a guest's ID for its token.
    if (this.#hasTokens) identity.access_token = identity.mcptt_id;
    await this.#post("/accounts", { name, role, rights, ...identity });
    const { secret } = await (await this.#post(`/accounts/${name}/tokens`, {})).json();
    return new Api(this.gateway.url, secret);
  }

  async #registered() {
    for (const account of [...this.desks, ...this.supervisors]) {
      let me;
      const isRegistered = async () => (me = await account.get("/me")).registration === "registered";
      await until(isRegistered, () => `not registered: ${JSON.stringify(me)}`);
    }
  }

  /** Only a session may make tokens. */
  async #post(path, body) {
    const headers = { "content-type": "application/json", cookie: this.#adminCookie ?? "" };
    const options = { method: "POST", headers, body: JSON.stringify(body) };
    const response = await fetch(`${this.gateway.url}/api/v1${path}`, options);
    if (!response.ok) throw new Error(`POST ${path} gave ${response.status}: ${await response.text()}`);
    return response;
  }
}
