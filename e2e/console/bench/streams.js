// Has one page hear sixteen streams at once, counts the gaps in them, and times the start of a replay.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/console/bench/streams.js [SECONDS]

import { setTimeout as pause } from "node:timers/promises";
import { chromium, expect } from "@playwright/test";
import { callTeams, startCrowd } from "../../bench/parts/crowd.js";
import { MACHINE, outcome, percentiles, readArguments, spread, verdict } from "../../bench/parts/figures.js";
import config from "../../playwright.config.js";
import { DEMO_PASSWORD, PSI, startGateway } from "../../support/installation.js";

const STREAMS = 16;
const REPLAYS = 20;
const { seconds } = readArguments({ seconds: 60 });

/**
 * In the page: adds counters to the playback worklet, whose inside nothing else can see. A gap is a
 * frame that finds its burst run dry, or that pushes older sound out.
 */
function countGaps() {
  window.counts = { frames: 0, gaps: 0 };
  const { addModule } = AudioWorklet.prototype;
  AudioWorklet.prototype.addModule = async function (url) {
    if (!String(url).endsWith("playback-worklet.js")) return addModule.call(this, url);
    const counter = `add(frame) {
      const isGap = this.age > 0 && this.#waiting === 0 || this.#waiting + FRAME_SAMPLES > MOST_SAMPLES;
      globalThis.frames = (globalThis.frames ?? 0) + 1;
      if (isGap || globalThis.frames % 100 === 0) this.meter.page.postMessage({ source: "counts", frames: globalThis.frames, isGap });`;
    const source = (await (await fetch(url)).text()).replaceAll('from "./', `from "${new URL(".", url)}`).replace("add(frame) {", counter);
    return addModule.call(this, URL.createObjectURL(new Blob([source], { type: "text/javascript" })));
  };
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (destination, output = 0) {
    if (this instanceof AudioWorkletNode && output === 0) {
      this.port.addEventListener("message", ({ data }) => {
        if (typeof data === "number") window.onReplaySound?.();
        else if (data.source === "counts") window.counts = { frames: data.frames, gaps: window.counts.gaps + data.isGap };
      });
    }
    return connect.call(this, destination, output);
  };
}

/** In the page: from the next key's press until the replay's worklet has played its first samples. */
function timeNextReplay() {
  window.replay = new Promise((resolve) => {
    addEventListener("keydown", ({ timeStamp }) => (window.onReplaySound = () => resolve(performance.now() - timeStamp)), { once: true, capture: true });
  });
}

const { launchOptions, viewport } = config.projects.find(({ name }) => name === "console").use;
const crowd = await startCrowd(STREAMS);
const gateway = await startGateway({ ...crowd.settings, sip: { proxy: `sip:127.0.0.1:${crowd.port};transport=tcp` }, mcptt: { psi: PSI } });
const browser = await chromium.launch(launchOptions);
try {
  const guest = "sip:guest@mcx.example";
  const desk = await gateway.addAccount("guest", { role: "dispatcher", "mcptt-id": guest, "sip-uri": "sip:guest@ims.example", "access-token-file": guest });
  const page = await browser.newPage({ viewport, bypassCSP: true });
  await page.addInitScript(countGaps);
  await page.goto(gateway.url);
  await page.getByLabel("Account", { exact: true }).fill("guest");
  await page.getByLabel("Password").fill(DEMO_PASSWORD);
  await page.keyboard.press("Enter");
  await page.getByText("Network ready").waitFor();
  await expect.poll(async () => (await fetch(`${gateway.url}/metrics`)).text()).toContain("mcptt_desks_attended 1");
  await callTeams(desk, 0, STREAMS);
  await expect.poll(async () => (await desk.get("/transmissions")).items.length, { timeout: 60_000 }).toBe(STREAMS);
  await pause(3000);

  const before = await page.evaluate(() => window.counts);
  await pause(seconds * 1000);
  const after = await page.evaluate(() => window.counts);
  const [frames, gaps] = [after.frames - before.frames, after.gaps - before.gaps];
  expect(frames).toBeGreaterThan(0);

  const starts = [];
  while (starts.length < REPLAYS) {
    await page.evaluate(timeNextReplay);
    await page.keyboard.press("F6");
    starts.push(await page.evaluate(() => window.replay));
    await page.keyboard.press("Shift+F6");
    await page.getByRole("region", { name: "Player" }).waitFor({ state: "detached" });
  }
  console.log(MACHINE);
  console.log(`${STREAMS} streams in one page for ${seconds} s: ${frames} frames and ${gaps} gaps, target none: ${outcome(gaps === 0)}`);
  console.log(`a replay under those streams starts after ${spread(percentiles(starts))}, ${verdict(percentiles(starts).longest, 200, "ms")}`);
} finally {
  await browser.close();
  await gateway.remove();
  await crowd.remove();
}
