// Times the talk key and the voice of two desks in one group call, each in a page of its own.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/console/bench/voice.js

import { cpus } from "node:os";
import path from "node:path";
import { chromium, expect } from "@playwright/test";
import config from "../../playwright.config.js";
import { DEMO_PASSWORD, startDemo } from "../../support/installation.js";
import { withMicrophone, writeTone } from "../sound.js";

const PRESSES = Number(process.env.PRESSES ?? 200);
/** One a second, within the simulator's limit on talk time. */
const BEEPS = 20;
const GROUP = "sip:fire-ops@mcx.example";

/**
 * In the page: notes when each beep begins, as it enters the capture worklet and as it leaves the
 * playback one. The times are those of the machine's clock, which both pages share.
 */
function noteBeeps() {
  window.beeps = { spoken: [], heard: [] };
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (destination) {
    const list = this instanceof AudioWorkletNode ? "heard" : destination instanceof AudioWorkletNode && "spoken";
    if (list) {
      const analyser = new AnalyserNode(this.context, { fftSize: 4096 });
      const samples = new Float32Array(analyser.fftSize);
      const times = window.beeps[list];
      connect.call(this, analyser);
      setInterval(() => {
        analyser.getFloatTimeDomainData(samples);
        const first = samples.findIndex((sample) => Math.abs(sample) > 0.1);
        const now = performance.timeOrigin + performance.now();
        const began = now - (1000 * (samples.length - first)) / this.context.sampleRate;
        if (first > 100 && began - (times.at(-1) ?? 0) > 500) times.push(began);
      }, 5);
      window.context = this.context;
    }
    return connect.call(this, destination);
  };
}

/** In the page: from the next key's press until the talk button says that the floor is granted. */
function timeNextGrant() {
  const button = document.getElementById("talk");
  window.grant = new Promise((resolve) => {
    const begin = ({ timeStamp }) => {
      const observer = new MutationObserver(() => {
        if (button.dataset.key !== "talking") return;
        observer.disconnect();
        resolve(performance.now() - timeStamp);
      });
      observer.observe(button, { attributeFilter: ["data-key"] });
    };
    window.addEventListener("keydown", begin, { once: true, capture: true });
  });
}

async function joinCall(browser, demo, account) {
  const page = await browser.newPage({ viewport, permissions: ["microphone"] });
  await page.addInitScript(noteBeeps);
  await page.goto(demo.url);
  await page.getByLabel("Account", { exact: true }).fill(account);
  await page.getByLabel("Password").fill(DEMO_PASSWORD);
  await page.keyboard.press("Enter");
  await page.getByText("Network ready").waitFor();
  const post = async (route, data) =>
    (await page.request.post(`${demo.url}/api/v1${route}`, { data, headers: { origin: demo.url } })).ok();
  const affiliation = { user: `sip:${account}@mcx.example`, group: GROUP, affiliated: true };
  await expect.poll(() => post("/affiliations", affiliation)).toBe(true);
  await expect.poll(() => post("/calls", { kind: "group", target: GROUP })).toBe(true);
  await page.getByRole("button", { name: /in call/ }).click();
  return page;
}

function summary(times) {
  times.sort((one, other) => one - other);
  const at = (share) => `${times[Math.ceil(share * times.length) - 1].toFixed(1)} ms`;
  return `median ${at(0.5)}, 99% ${at(0.99)}, longest ${at(1)} (${times.length} times)`;
}

const { launchOptions, viewport } = config.projects.find(({ name }) => name === "console").use;
const demo = await startDemo();
let browser;
try {
  const file = path.join(demo.folder, "beeps.wav");
  await writeTone(file, { hertz: 700, seconds: 1, loudness: (time) => (time > 0.5 && time < 0.6 ? 0.5 : 0) });
  browser = await chromium.launch(withMicrophone(launchOptions, file));
  const talker = await joinCall(browser, demo, "desk1");
  const listener = await joinCall(browser, demo, "desk2");
  const [isIdle, isIdleToo] = [talker, listener].map((page) => page.locator('.group-tile[data-floor="neutral"]'));

  await isIdle.waitFor();
  await talker.keyboard.down("Space");
  await listener.evaluate(() => (window.beeps.heard.length = 0));
  await listener.waitForFunction((count) => window.beeps.heard.length >= count, BEEPS, { polling: 500 });
  const [{ spoken }, { heard }] = await Promise.all([talker, listener].map((page) => page.evaluate(() => window.beeps)));
  await talker.keyboard.up("Space");
  // The first may have been cut by the key.
  const delays = heard.slice(1).map((time) => time - spoken.findLast((began) => began < time));
  const output = await listener.evaluate(() => 1000 * (window.context.baseLatency + window.context.outputLatency));
  // A radio plays the beeps back.
  await talker.locator(".group-tile").getByText(/ is talking$/).waitFor();

  const grants = [];
  while (grants.length < PRESSES) {
    await isIdle.waitFor();
    await talker.evaluate(timeNextGrant);
    await talker.keyboard.down("Space");
    grants.push(await talker.evaluate(() => window.grant));
    await talker.keyboard.up("Space");
    await isIdleToo.waitFor();
  }

  console.log(`two desks, gateway and simulator on ${cpus().length} cores of ${cpus()[0].model}`);
  console.log(`key down to floor granted: ${summary(grants)}`);
  console.log(`mouth to ear: ${summary(delays)}`);
  console.log(`the browser's output device adds ${output.toFixed(0)} ms to that`);
} finally {
  await browser?.close();
  await demo.remove();
}
