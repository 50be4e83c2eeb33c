// Times a keystroke in the console's search, until its results are painted, with 50,000 entries.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/console/bench/search.js

import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { cpus } from "node:os";
import path from "node:path";
import { chromium, expect } from "@playwright/test";
import config from "../../playwright.config.js";
import { DEMO_PASSWORD, startDemo } from "../../support/installation.js";

const ENTRIES = 50_000;
const UNITS = ["Engine", "Ladder", "Medic", "Patrol", "Équipe", "Löschzug", "Rescue"];
const TYPED = ["engine 4207", "loschzug 12", "M31236", "unit49999@mcx.example", "nobody"];
const ROUNDS = 3;

function sheet() {
  const row = (_, number) => {
    const unit = UNITS[number % UNITS.length];
    const type = number % 25 === 0 ? "group" : "user";
    return `${type},sip:unit${number}@mcx.example,${unit} ${number},${unit[0]}${number}\n`;
  };
  return `type,mcptt_id,name,call_sign\n${Array.from({ length: ENTRIES }, row).join("")}`;
}

/** In the page: from the next key's press to the end of the frame that shows its results. */
function timeNextKeystroke() {
  const list = document.getElementById("choices");
  window.keystroke = new Promise((resolve) => {
    const begin = ({ timeStamp }) => {
      const painted = () => resolve(performance.now() - timeStamp);
      const observer = new MutationObserver(() => {
        if (list.getAttribute("aria-busy") === "true") return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(painted));
      });
      observer.observe(list, { attributeFilter: ["aria-busy"] });
    };
    window.addEventListener("keydown", begin, { once: true, capture: true });
  });
}

const { launchOptions, viewport } = config.projects.find(({ name }) => name === "console").use;
// The demo ignores this setting, and the import finds its database by it.
const demo = await startDemo({ settings: { database: { url: "sqlite://demo.db" } } });
let browser;
try {
  const file = path.join(demo.folder, "directory.csv");
  await writeFile(file, sheet());
  assert.match(await demo.command(["import", file]), new RegExp(`${ENTRIES} added`));

  browser = await chromium.launch(launchOptions);
  const page = await browser.newPage({ viewport });
  await page.goto(demo.url);
  await page.getByLabel("Account", { exact: true }).fill("desk1");
  await page.getByLabel("Password").fill(DEMO_PASSWORD);
  await page.keyboard.press("Enter");
  const search = page.locator("#search");
  await search.waitFor();
  // The first search after an import waits for the gateway's index, which bench/directory.js times.
  const probe = `${demo.url}/api/v1/directory/users?q=M31236`;
  const count = async () => (await (await page.request.get(probe, { timeout: 0 })).json()).items.length;
  await expect.poll(count, { timeout: 120_000 }).toBe(1);
  await search.fill("M31236");
  await page.getByText("Medic 31236").waitFor();

  const times = [];
  for (const text of Array(ROUNDS).fill(TYPED).flat()) {
    await search.fill("");
    await page.locator("#choices[aria-busy=false]").waitFor();
    for (const key of text) {
      // A space at the end changes no search.
      if (key !== " ") await page.evaluate(timeNextKeystroke);
      await page.keyboard.press(key);
      if (key !== " ") times.push(await page.evaluate(() => window.keystroke));
    }
  }
  times.sort((one, other) => one - other);
  const at = (share) => `${times[Math.ceil(share * times.length) - 1].toFixed(1)} ms`;
  console.log(`${ENTRIES} entries, ${cpus().length} cores of ${cpus()[0].model}`);
  console.log(`keystroke to results: median ${at(0.5)}, 95% ${at(0.95)}, longest ${at(1)} (${times.length} times)`);
} finally {
  await browser?.close();
  await demo.remove();
}
