// The console in the system's Firefox. Playwright drives only its own build of that, so Puppeteer does.

import { rm } from "node:fs/promises";
import path from "node:path";
import puppeteer from "puppeteer-core";
import { DEMO_PASSWORD, Program, expect, test as base } from "../support/index.js";
import { temporaryFolder } from "../support/installation.js";
import { findProgram } from "../support/program.js";
import { DESK_HERTZ, RADIO_HERTZ } from "./headset.js";
import { hasHeardRadio, listenToPage } from "./sound.js";

const FIREFOX = process.env.FIREFOX || findProgram("firefox-esr");

const test = base.extend({
  /** Firefox's settings for a sound card at 48 kHz whose microphone sings, or else for its own stand-in. */
  sound: async ({}, use) => {
    if (!findProgram("pulseaudio")) {
      return use({ prefs: { "media.navigator.streams.fake": true, "media.navigator.audio.fake_frequency": DESK_HERTZ } });
    }
    const folder = await temporaryFolder();
    const socket = path.join(folder, "socket");
    const modules = [
      `module-native-protocol-unix socket=${socket} auth-anonymous=1`,
      "module-null-sink rate=48000",
      `module-sine-source frequency=${DESK_HERTZ} rate=48000`,
    ];
    const flags = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--log-level=info", ...modules.map((it) => `--load=${it}`)];
    const server = new Program("pulseaudio", flags, { env: { PATH: process.env.PATH, HOME: folder, XDG_RUNTIME_DIR: folder } });
    await server.printed(/Daemon startup complete/);
    await use({ env: { PULSE_SERVER: `unix:${socket}` } });
    await server.signal("SIGKILL");
    await rm(folder, { recursive: true });
  },

  firefox: async ({ sound }, use) => {
    const browser = await puppeteer.launch({
      browser: "firefox",
      executablePath: FIREFOX,
      env: { ...process.env, ...sound.env },
      extraPrefsFirefox: { "media.navigator.permission.disabled": true, "permissions.default.microphone": 1, ...sound.prefs },
      defaultViewport: { width: 1366, height: 768 },
      timeout: 120_000,
    });
    await use(await browser.newPage());
    await browser.close();
  },
});

test.skip(!FIREFOX, "firefox-esr is not installed, and FIREFOX is not set");

test('the main job and "Call me" work in Firefox', async ({ firefox, startDemo }, testInfo) => {
  test.slow();
  const { keyboard } = firefox;
  const shows = (selector, text) =>
    expect.poll(() => firefox.evaluate((it) => document.querySelector(it)?.textContent ?? "", selector)).toContain(text);
  const hears = (hertz) =>
    expect.poll(() => firefox.evaluate((hertz) => window.sound.pitches.filter((it) => it === hertz).length, hertz)).toBeGreaterThan(1);
  const enter = async (text) => keyboard.type(text).then(() => keyboard.press("Enter"));
  const chord = async (modifier) => {
    await keyboard.down(modifier);
    await keyboard.press("Enter");
    await keyboard.up(modifier);
  };

  await firefox.evaluateOnNewDocument(listenToPage, [RADIO_HERTZ, DESK_HERTZ]);
  await firefox.goto((await startDemo()).url, { timeout: 120_000 });
  await shows("h1", "Sign in");
  await firefox.type("input:not([type=password])", "desk1");
  await firefox.focus("[type=password]");
  await enter(DEMO_PASSWORD);
  await shows("header", "Network ready");

  await enter("engine 7");
  await shows("#summary", "Ask Engine 7");
  await enter("fire ops");
  await shows("#summary", "to call Fire Ops");
  await chord("Control");
  await shows(".card", "Call placed");

  await enter("medic 4");
  await shows("#summary", "Ask Medic 4");
  await chord("Alt");
  await expect.poll(() => firefox.evaluate(hasHeardRadio, RADIO_HERTZ)).toBe(true);
  await shows(".call", "Nobody is talking");
  await keyboard.down("F4");
  await shows(".call", "You are talking");
  await firefox.waitForFunction(() => Number(document.querySelector("#talk .meter").style.getPropertyValue("--level")) > 0.5);
  await firefox.screenshot({ path: testInfo.outputPath("firefox.png") });
  await keyboard.up("F4");
  // The radio plays back what it has heard.
  await hears(DESK_HERTZ);
});
