import { availableParallelism } from "node:os";
import { defineConfig } from "@playwright/test";
import { findProgram } from "./support/program.js";

/**
 * The browser that CHROMIUM names, or else one on the PATH, or else Playwright's own. The headless
 * shell comes first: it has no windows of its own to draw, and takes a third less CPU.
 */
const chromium = process.env.CHROMIUM || findProgram("chromium-headless-shell", "chromium");

const browser = {
  viewport: { width: 1440, height: 900 },
  screenshot: "only-on-failure",
  // Without a GPU, each frame of an animation takes CPU from the other tests.
  contextOptions: { reducedMotion: "reduce" },
  launchOptions: {
    executablePath: chromium,
    // Nothing leaves loopback.
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  },
};

export default defineConfig({
  forbidOnly: true,
  // A test spends about half of its time waiting for a radio or a timer.
  workers: Math.min(availableParallelism() + 1, 6),
  // Generous, since they bound only how long a failure takes to show on a loaded machine.
  timeout: 120_000,
  expect: { timeout: 30_000 },
  reporter: "list",
  // The longest specs start first, so that no worker is left alone with one at the end.
  projects: [
    { name: "console", testDir: "console", use: browser },
    { name: "api", testDir: "api", use: browser },
    { name: "interop", testDir: "interop", use: browser },
  ],
});
