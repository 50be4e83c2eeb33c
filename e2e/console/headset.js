// A `test` whose browser has a microphone that sings one note, and whose sound can be examined.

import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { DEMO_PASSWORD } from "../support/index.js";
import { expect, id, test as base } from "./desk.js";
import { hasHeardRadio, listenToPage, noteTalkers, withMicrophone, writeTone } from "./sound.js";

export { expect, id };

/** The simulated radios begin with this note. */
export const RADIO_HERTZ = 1000;
/** Far above the strongest pitch of the radios' words. */
export const DESK_HERTZ = 1700;

export const test = base.extend({
  microphoneAnswer: ["allow", { scope: "worker", option: true }],
  launchOptions: [
    async ({ launchOptions, microphoneAnswer }, use) => {
      const folder = await mkdtemp(path.join(tmpdir(), "microphone-"));
      const file = path.join(folder, "tone.wav");
      await writeTone(file, { hertz: DESK_HERTZ, seconds: 2 });
      await use(withMicrophone(launchOptions, file, microphoneAnswer));
      await rm(folder, { recursive: true });
    },
    { scope: "worker" },
  ],
  permissions: ({ microphoneAnswer }, use) => use(microphoneAnswer === "allow" ? ["microphone"] : []),

  /** Resolves with the API as another account uses it, with no console open. */
  apiOf: async ({ playwright, demo }, use) => {
    const contexts = [];
    await use(async (name) => {
      const options = { baseURL: `${demo.url}/api/v1/`, extraHTTPHeaders: { origin: demo.url } };
      const context = await playwright.request.newContext(options);
      contexts.push(context);
      await expect(await context.post("session", { data: { name, password: DEMO_PASSWORD } })).toBeOK();
      return context;
    });
    await Promise.all(contexts.map((context) => context.dispose()));
  },

  headset: async ({ page, desk }, use) => {
    await page.addInitScript(listenToPage, [RADIO_HERTZ, DESK_HERTZ]);
    await page.addInitScript(noteTalkers);
    await use(new Headset(page, desk));
  },
});

class Headset {
  /** What the page has sent on `/voice`, apart from `alive`: "sound" for each frame. */
  sent = [];
  #alive = 0;

  constructor(page, desk) {
    this.page = page;
    this.desk = desk;
    this.bar = page.getByRole("region", { name: "Live calls" });
    this.calls = this.bar.getByRole("group");
    this.talk = page.locator("#talk");
    this.trouble = page.getByRole("status", { name: "Sound" });
    this.notices = page.getByRole("log", { name: "Notices" });
    this.banner = page.getByRole("region", { name: "Emergencies" });
    this.alerts = this.banner.getByRole("article");
    page.on("websocket", (socket) => {
      if (!socket.url().includes("/voice?")) return;
      socket.on("framesent", ({ payload }) => {
        const type = typeof payload === "string" ? JSON.parse(payload).type : "sound";
        if (type === "alive") this.#alive++;
        else if (type !== "mute") this.sent.push(type);
      });
    });
  }

  async signIn(account = "desk1", path = "/") {
    await this.desk.signIn(account, path);
    await this.settled();
  }

  /** Resolves after two more views have been answered, and so after all that was sent before. */
  async settled() {
    const before = this.#alive;
    await expect.poll(() => this.#alive).toBeGreaterThan(before + 1);
  }

  /** Asks a radio to call, and resolves once it has said its piece. */
  async callMe(radio) {
    await this.desk.compose(radio);
    await this.desk.press("Call me");
    await this.hearsRadio();
    await expect(this.call(radio)).toContainText("Nobody is talking");
  }

  call(peer) {
    return this.bar.getByRole("group", { name: `Call with ${peer}` });
  }

  /** Holds a key until `check` has passed. */
  async holding(key, check) {
    await this.page.keyboard.down(key);
    await check();
    await this.page.keyboard.up(key);
  }

  /** Resolves once 1.5 s of the microphone's note have left. Frames are silent until the device has opened. */
  async speaks() {
    await expect(this.page.locator("[data-level=microphone]").first()).toHaveAttribute("style", /--level: (0\.[5-9]|1)/);
    const before = this.sent.length;
    await expect.poll(() => this.sent.length).toBeGreaterThan(before + 75);
  }

  /** Forgets what has been heard, and who has talked. */
  forget() {
    return this.page.evaluate(() => {
      Object.assign(window.sound, { pitches: [], loudest: 0 });
      window.talkers.clear();
    });
  }

  /** How many moments of the calls' sound have had this pitch. */
  moments(hertz) {
    return this.page.evaluate((hertz) => window.sound.pitches.filter((it) => it === hertz).length, hertz);
  }

  hears(hertz) {
    return expect.poll(() => this.moments(hertz), `${hertz} Hz is heard`).toBeGreaterThan(1);
  }

  hearsRadio() {
    return expect.poll(() => this.page.evaluate(hasHeardRadio, RADIO_HERTZ), "a radio is heard").toBe(true);
  }

  /** Resolves once the page has said, however briefly, that this one is talking. */
  showsTalker(name) {
    return expect.poll(() => this.page.evaluate(() => [...window.talkers].join("\n"))).toContain(`${name} is talking`);
  }

  async expectWarningAtSignOut(words) {
    await this.page.locator("[popovertarget=account-menu]").click();
    await this.desk.press("Sign out");
    await expect(this.page.locator("#account-menu")).toContainText(`This desk has ${words}.`);
    await this.page.keyboard.press("Escape");
  }

  expectAlarms(count) {
    return expect.poll(() => this.page.evaluate(() => window.sound.alarms)).toBe(count);
  }

  /** Does what a simulated radio's user would. */
  radio(name, type, fields = {}) {
    return this.post("/training/actions", { radio: id(name), action: { type, ...fields } });
  }

  async post(path, data) {
    const { url } = this.desk;
    const response = await this.page.request.post(`${url}/api/v1${path}`, { data, headers: { origin: url } });
    expect(response.ok(), await response.text()).toBe(true);
  }
}
