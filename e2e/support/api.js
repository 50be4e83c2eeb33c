// The public API, as a script with a token uses it.

import { expect } from "@playwright/test";

export class Api {
  #root;
  #token;

  constructor(url, token) {
    this.#root = `${url}/api/v1`;
    this.#token = token;
  }

  get authorization() {
    return `Bearer ${this.#token}`;
  }

  /** The same account at another node. */
  through({ url }) {
    return new Api(url, this.#token);
  }

  /** Resolves with `{ status, body }`, whatever the status. */
  call(method, path, json) {
    const headers = json && { "content-type": "application/json" };
    return this.callWith(path, { method, headers, body: JSON.stringify(json) });
  }

  /** As `call`, with the options of `fetch`. */
  async callWith(path, options) {
    const headers = { authorization: this.authorization, ...options.headers };
    const response = await fetch(this.#root + path, { ...options, headers });
    const text = await response.text();
    return { status: response.status, body: text ? JSON.parse(text) : null };
  }

  get(path) {
    return this.#expecting(200, "GET", path);
  }

  /** A call that has to be answered with 204. */
  act(method, path, json) {
    return this.#expecting(204, method, path, json);
  }

  /** Resolves with the newest item of a history, once that matches. */
  async newest(path, expected) {
    let item;
    await expect.poll(async () => (item = (await this.get(path)).items[0] ?? {})).toMatchObject(expected);
    return item;
  }

  /** Resolves with the request, as the gateway took it. */
  send(request) {
    return this.#expecting(202, "POST", "/requests", request);
  }

  /** Resolves with the request once it is no longer in flight. */
  settled({ id }) {
    return this.get(`/requests/${id}?wait=30`);
  }

  /** Sends a request, and resolves with it once it is no longer in flight. */
  async ask(request) {
    return this.settled(await this.send(request));
  }

  /** Resolves once the account can send. */
  registered() {
    return expect.poll(async () => (await this.get("/me")).registration).toBe("registered");
  }

  async #expecting(status, method, path, json) {
    const response = await this.call(method, path, json);
    if (response.status !== status) {
      throw new Error(`${method} ${path} gave ${JSON.stringify(response)}`);
    }
    return response.body;
  }
}
