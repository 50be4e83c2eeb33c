// The memory of a console that is left open on the demo, whose radios talk, while a request, a text and
// a position come each second and a mayday each minute.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/console/bench/soak.js [MINUTES]

import assert from "node:assert/strict";
import { chromium } from "@playwright/test";
import { MACHINE, readArguments } from "../../bench/parts/figures.js";
import { steadily } from "../../bench/parts/load.js";
import { watchGrowth } from "../../bench/parts/memory.js";
import config from "../../playwright.config.js";
import { DEMO_PASSWORD, startDemo } from "../../support/installation.js";
import { id } from "../../support/server.js";

const { minutes } = readArguments({ minutes: 10 });

/** In the page: keeps hold of the WebAssembly memory, which is outside the JavaScript heap. */
function watchWasm() {
  const instantiate = WebAssembly.instantiateStreaming;
  WebAssembly.instantiateStreaming = (...args) => instantiate(...args).then((it) => ((window.wasm = it.instance.exports.memory), it));
}

async function measure(page, devtools) {
  await devtools.send("HeapProfiler.collectGarbage");
  const [{ usedSize }, { nodes, jsEventListeners }] = [await devtools.send("Runtime.getHeapUsage"), await devtools.send("Memory.getDOMCounters")];
  const [heap, wasm] = [usedSize / 1e6, (await page.evaluate(() => window.wasm.buffer.byteLength)) / 1e6];
  return { megabytes: heap + wasm, text: `${heap.toFixed(1)} MB of JavaScript, ${wasm.toFixed(1)} MB of WebAssembly, ${nodes} nodes, ${jsEventListeners} listeners` };
}

const demo = await startDemo({ args: [] });
const { launchOptions, viewport } = config.projects.find(({ name }) => name === "console").use;
const browser = await chromium.launch(launchOptions);
try {
  const page = await browser.newPage({ viewport });
  const post = async (path, data) => assert.ok((await page.request.post(`${demo.url}/api/v1${path}`, { data, headers: { origin: demo.url } })).ok(), path);
  const radio = (name, type, fields) => post("/training/actions", { radio: id(name), action: { type, ...fields } });
  await post("/session", { name: "desk1", password: DEMO_PASSWORD });
  await page.addInitScript(watchWasm);
  await page.goto(demo.url);
  await page.getByText("Network ready").click();

  const traffic = async (second) => {
    await post("/requests", { kind: "locate", remote_user: id(["engine7", "medic4", "ladder2"][second % 3]) });
    await radio("medic6", "send_text", { to: id("desk1"), text: `Report ${second}` });
    if (second % 30 === 10) await radio("engine12", second % 60 === 10 ? "raise_alert" : "cancel_alert");
  };
  const devtools = await page.context().newCDPSession(page);
  console.log(MACHINE);
  await Promise.all([
    steadily(1, (second) => second < 60 * minutes, traffic),
    watchGrowth("console", { minutes, warmUp: 4 }, (minute) => minute.then(() => measure(page, devtools))),
  ]);
} finally {
  await browser.close();
  await demo.remove();
}
