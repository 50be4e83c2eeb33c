// The console as its user works it, and a `test` that has a demo of its own.

import { DEMO_PASSWORD, expect, test as base } from "../support/index.js";
import { addLag } from "./lag.js";

export { expect };

export const test = base.extend({
  outcomeTimeout: [60, { option: true }],

  /** The demo's arguments, with spaces between them. */
  demoFlags: ["--quiet", { option: true }],

  demo: async ({ startDemo, outcomeTimeout, demoFlags }, use) => {
    await use(await startDemo({ args: demoFlags.split(" ").filter(Boolean), settings: { mcptt: { outcome_timeout_s: outcomeTimeout } } }));
  },

  // Any test fails if the page panics, or breaks its content security policy.
  desk: async ({ page, demo }, use) => {
    await addLag(page.context());
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => {
      if (/panicked|Content Security Policy/.test(message.text())) faults.push(message.text());
    });
    await use(new Desk(page, demo.url));
    expect(faults).toEqual([]);
  },
});

export const id = (user) => `sip:${user}@mcx.example`;

class Desk {
  /** The body of every request that the page has posted. */
  posted = [];
  /** The Idempotency-Key of each. */
  postedKeys = [];

  constructor(page, url) {
    this.page = page;
    this.url = url;
    this.network = page.getByRole("status", { name: "Network" });
    this.search = page.getByRole("combobox", { name: /^Choose/ });
    this.options = page.getByRole("listbox").getByRole("option");
    this.form = page.getByRole("region", { name: "Request", exact: true });
    this.summary = page.locator("#summary");
    this.note = page.getByLabel("Note");
    this.check = page.getByRole("checkbox", { name: "Check affiliation first" });
    this.sendButton = page.getByRole("button", { name: /^Send( silently)?$/ });
    this.live = page.getByRole("region", { name: "Activity", exact: true });
    this.cards = this.live.getByRole("article");
    this.latest = this.cards.first();
    this.tiles = page.getByRole("region", { name: "Groups", exact: true }).getByRole("group");
    this.rows = page.locator("tbody tr");
    page.on("request", (request) => {
      const isPost = request.method() === "POST" && request.url().endsWith("/requests");
      if (!isPost) return;
      this.posted.push(request.postDataJSON());
      this.postedKeys.push(request.headers()["idempotency-key"]);
    });
  }

  async signIn(account, path = "/") {
    await this.page.goto(this.url + path);
    await this.enterCredentials(account, DEMO_PASSWORD);
    await this.ready();
  }

  async enterCredentials(account, password) {
    await this.page.getByLabel("Account", { exact: true }).fill(account);
    await this.page.getByLabel("Password").fill(password);
    await this.page.keyboard.press("Enter");
  }

  async signOut() {
    await this.page.locator("[popovertarget=account-menu]").click();
    await this.press("Sign out");
    const [entrance, warning] = [this.page.getByRole("heading", { name: "Sign in" }), this.page.getByText("Sign out anyway")];
    await expect(entrance.or(warning)).toBeVisible();
    if (await warning.isVisible()) await warning.click();
    await expect(entrance).toBeVisible();
  }

  ready() {
    return expect(this.network).toHaveText(/Network ready|Connected/);
  }

  open(screen) {
    return this.page.getByRole("link", { name: screen, exact: true }).click();
  }

  press(name) {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  tile(name) {
    return this.tiles.and(this.page.getByRole("group", { name, exact: true }));
  }

  /** Puts groups on the board, from the search. */
  async monitor(...names) {
    for (const name of names) {
      await this.search.fill(name);
      await this.options.filter({ hasText: `${name}Add it to the board` }).click();
      await expect(this.tile(name)).toBeVisible();
    }
  }

  /** Fills in the fields with these labels. */
  async fill(values) {
    for (const [label, value] of Object.entries(values)) {
      await this.page.getByLabel(label, { exact: true }).fill(value);
    }
  }

  /** Chooses a CSV file of these rows for import. */
  upload(...rows) {
    const buffer = Buffer.from(["type,mcptt_id,name", ...rows].join("\n"));
    return this.page.locator("[type=file]").setInputFiles({ name: "units.csv", mimeType: "text/csv", buffer });
  }

  /** Chooses the radio and then its target, with the mouse. */
  async compose(...names) {
    for (const name of names) {
      await this.search.fill(name);
      const first = this.options.first().filter({ has: this.page.getByText(name, { exact: true }) });
      await first.click();
      await expect(this.summary).toContainText(name);
    }
  }

  /** Sends the draft, and waits for the gateway to take it. */
  async send() {
    await this.sendButton.click();
    await expect(this.summary).toContainText("Ask a radio");
  }

  async ask(radio, target, outcome, { check = true } = {}) {
    await this.compose(radio, target);
    if (!check) await this.check.uncheck();
    await this.send();
    await expect(this.latest).toContainText(new RegExp(`${radio} to ${target}.*${outcome}`));
  }

  /**
   * Makes a request through the API as whoever is signed in, and resolves with it settled. The page may not show it
   * yet, so `latest` may still be the one before.
   */
  async askByApi(radio, target, fields = {}) {
    const data = { kind: "group", remote_user: id(radio), target: id(target), ...fields };
    const requests = `${this.url}/api/v1/requests`;
    const response = await this.page.request.post(requests, { data, headers: { origin: this.url } });
    expect(response.status()).toBe(202);
    return (await this.page.request.get(`${requests}/${(await response.json()).id}?wait=30`)).json();
  }

  /** Holds back the answers to matching URLs. Resolves with the function that lets them go. */
  async holdAnswers(pattern) {
    let release;
    const released = new Promise((resolve) => (release = resolve));
    await this.page.route(pattern, async (route) => {
      await released;
      await route.continue();
    });
    return release;
  }
}
