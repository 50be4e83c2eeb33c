// A console with the map open, while RADIOS radios make RATE location reports a second between them.
// It times the page's frames, at rest and during a drag, and requests from the API beside that.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/console/bench/map.js [SECONDS [RADIOS [RATE]]]

import assert from "node:assert/strict";
import { setTimeout as pause } from "node:timers/promises";
import { chromium } from "@playwright/test";
import { MACHINE, percentiles, readArguments, spread } from "../../bench/parts/figures.js";
import config from "../../playwright.config.js";
import { DEMO_PASSWORD, startDemo } from "../../support/installation.js";
import { openRadioMessages } from "../radio-messages.js";

const { seconds, radios, rate } = readArguments({ seconds: 20, radios: 2000, rate: 200 });
const STEP_MS = 50;

/** In the page: the time from each frame to the next. */
function timeFrames(milliseconds) {
  const [gaps, start] = [[], performance.now()];
  return new Promise((resolve) => {
    const next = (last) => requestAnimationFrame((now) => (gaps.push(now - last), now - start < milliseconds ? next(now) : resolve(gaps)));
    requestAnimationFrame(next);
  });
}

/** Each radio wanders about a place of its own, in a square of 10 km. */
function report(network, number) {
  const place = (share) => 0.1 * (((number % radios) * share) % 1) + 0.001 * Math.random();
  return network.reportPosition(`unit${number % radios}`, 45 + place(0.618), 16 + place(0.7549));
}

async function whileReporting(network, work) {
  const [start, sent] = [performance.now(), []];
  const timer = setInterval(() => {
    while (sent.length < ((performance.now() - start) * rate) / 1000) sent.push(report(network, sent.length));
  }, STEP_MS);
  const result = await work().finally(() => clearInterval(timer));
  await Promise.all(sent);
  return result;
}

/** Times requests to the API, each for a radio that the network does not know. */
async function timeRequests(page, url) {
  const [waits, start] = [[], performance.now()];
  while (performance.now() - start < seconds * 1000) {
    const data = { kind: "call-back", remote_user: `sip:nobody${performance.now()}@mcx.example` };
    const sentAt = performance.now();
    assert.equal((await page.request.post(`${url}/api/v1/requests`, { data, headers: { origin: url } })).status(), 202);
    waits.push(performance.now() - sentAt);
    await pause(2 * STEP_MS);
  }
  return spread(percentiles(waits));
}

async function drag(page) {
  const { x, y, width, height } = await page.getByRole("application").boundingBox();
  await page.mouse.move(x + width / 2, y + height / 2);
  await page.mouse.down();
  for (const start = performance.now(); performance.now() - start < seconds * 1000; await pause(16)) {
    const angle = performance.now() / 500;
    await page.mouse.move(x + width / 2 + 80 * Math.cos(angle), y + height / 2 + 80 * Math.sin(angle));
  }
  await page.mouse.up();
}

const demo = await startDemo({ args: ["--quiet", "--clear"], env: { RUST_LOG: "info" } });
const { launchOptions, viewport } = config.projects.find(({ name }) => name === "console").use;
const [browser, network] = [await chromium.launch(launchOptions), await openRadioMessages(await demo.sipPort())];
try {
  const page = await browser.newPage({ viewport });
  await page.request.post(`${demo.url}/api/v1/session`, { data: { name: "desk1", password: DEMO_PASSWORD }, headers: { origin: demo.url } });
  for (let number = 0; number < radios; number++) await report(network, number);
  console.log(`${radios} radios, ${rate} reports a second, ${seconds} s each, ${MACHINE}`);
  console.log(`  a request with no reports and no map: ${await timeRequests(page, demo.url)}`);

  await page.goto(`${demo.url}/map`);
  await page.getByText(`${radios.toLocaleString("en")} radios`).waitFor();
  const frames = async () => spread(percentiles(await page.evaluate(timeFrames, seconds * 1000)));
  const [atRest, requests] = await whileReporting(network, () => Promise.all([frames(), timeRequests(page, demo.url)]));
  const [dragged] = await whileReporting(network, () => Promise.all([frames(), drag(page)]));
  console.log(`  a request with both: ${requests}\n  frame to frame: ${atRest}\n  frame to frame in a drag: ${dragged}`);
} finally {
  network.close();
  await browser.close();
  await demo.remove();
}
