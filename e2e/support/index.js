// What the specs import.
//
// `test` offers `startDemo`, `startGateway` and `startSimulator` as fixtures, which remove what they
// started and attach its log to a failure. Whoever calls the plain functions calls `remove()` too.

import { writeFile } from "node:fs/promises";
import { test as base } from "@playwright/test";
import { startDemo, startGateway, startSimulator } from "./installation.js";

export { expect } from "@playwright/test";
export { Api } from "./api.js";
export { DEMO_PASSWORD, DESK1, PSI, groupCall, startDemo, startGateway } from "./installation.js";
export { Program, run } from "./program.js";

export const test = base.extend({
  startDemo: removingAfterwards(startDemo),
  startGateway: removingAfterwards(startGateway),
  startSimulator: removingAfterwards(startSimulator),
});

/** A fixture that offers `start`, for anything that has a `log` and a `remove()`. */
export function removingAfterwards(start) {
  return async ({}, use, testInfo) => {
    const started = [];
    await use(async (...args) => {
      const subject = await start(...args);
      started.push(subject);
      return subject;
    });
    for (const subject of started) {
      if (testInfo.status !== testInfo.expectedStatus) {
        const file = testInfo.outputPath(`${start.name}-${started.indexOf(subject)}.log`);
        await writeFile(file, subject.log);
        await testInfo.attach(start.name, { path: file });
      }
      await subject.remove();
    }
  };
}
