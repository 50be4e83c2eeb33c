// Times a signed-in dispatcher's load with an empty cache, until a request can be composed and sent.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/console/bench/load.js

import assert from "node:assert/strict";
import { cpus } from "node:os";
import { chromium, request } from "@playwright/test";
import config from "../../playwright.config.js";
import { DEMO_PASSWORD, startDemo } from "../../support/installation.js";

const LOADS = 10;

/** In the page: from the navigation's start to the end of the first frame with a usable form. */
function timeUntilUsable() {
  const isUsable = () =>
    document.activeElement?.id === "search" &&
    document.querySelector("#choices [role=option]") &&
    document.querySelector("[aria-label=Network]").textContent.includes("Network ready");
  window.usable = new Promise((resolve) => {
    const look = () => (isUsable() ? setTimeout(() => resolve(performance.now())) : requestAnimationFrame(look));
    look();
  });
}

/** Each load has a browser of its own, so that not even compiled code is left from the last. */
async function load(url, storageState) {
  const { launchOptions, viewport } = config.projects.find(({ name }) => name === "console").use;
  const browser = await chromium.launch(launchOptions);
  try {
    const page = await browser.newPage({ viewport, storageState });
    await page.addInitScript(timeUntilUsable);
    await page.goto(url, { waitUntil: "commit" });
    await page.locator("#search").waitFor();
    const time = await page.evaluate(() => window.usable);
    const entries = await page.evaluate(() => performance.getEntries().map((entry) => entry.toJSON()));
    return { time, transfers: entries.filter((entry) => entry.transferSize > 0) };
  } finally {
    await browser.close();
  }
}

const kilobytes = (bytes) => `${(bytes / 1000).toFixed(0)} kB`;
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

const demo = await startDemo();
try {
  const api = await request.newContext({ baseURL: demo.url, extraHTTPHeaders: { origin: demo.url } });
  assert((await api.post("/api/v1/session", { data: { name: "desk1", password: DEMO_PASSWORD } })).ok());
  const loads = [];
  while (loads.length < LOADS) loads.push(await load(demo.url, await api.storageState()));

  const { transfers } = loads.at(-1);
  const files = transfers.filter(({ name }) => !name.includes("/api/"));
  console.log(`${cpus().length} cores of ${cpus()[0].model}`);
  console.log(`transferred: ${kilobytes(sum(transfers.map((it) => it.transferSize)))}, with headers and the API's answers`);
  for (const coding of ["br", "gzip"]) {
    const size = async ({ name }) => {
      const response = await api.get(name, { headers: { "accept-encoding": coding } });
      assert.equal(response.headers()["content-encoding"], coding);
      return Number(response.headers()["content-length"]);
    };
    console.log(`its ${files.length} files as ${coding}: ${kilobytes(sum(await Promise.all(files.map(size))))}`);
  }
  const times = loads.map(({ time }) => time).sort((one, other) => one - other);
  const median = (times[LOADS / 2 - 1] + times[LOADS / 2]) / 2;
  console.log(`navigation to a usable form: median ${median.toFixed(0)} ms, longest ${times.at(-1).toFixed(0)} ms (${LOADS} loads)`);
  await api.dispose();
} finally {
  await demo.remove();
}
