// The viewer at /api/docs.

import { expect, test } from "../support/index.js";
import { printedToken } from "./demo.js";

test("the viewer makes a call, and needs no other host or laxer policy", async ({
  page,
  startDemo,
}) => {
  const demo = await startDemo();
  const [origins, faults] = [new Set(), []];
  await page.route("**", (route) => {
    const { origin } = new URL(route.request().url());
    origins.add(origin);
    return origin === demo.url ? route.continue() : route.abort();
  });
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));

  const response = await page.goto(`${demo.url}/api/docs`);
  expect(response.headers()["content-security-policy"]).toMatch(/^default-src 'self';/);
  expect(response.headers()["content-security-policy"]).not.toMatch(/'unsafe-/);

  await page.getByText("Send a request", { exact: true }).click();
  await expect(page.getByText("Idempotency-Key").first()).toBeVisible();

  await page.getByRole("button", { name: "Authorize", exact: true }).click();
  const bearer = page.locator(".auth-container", { hasText: "Bearer" });
  await bearer.getByRole("textbox").fill(printedToken(demo));
  await bearer.getByRole("button", { name: "Apply credentials" }).click();
  await bearer.getByRole("button", { name: "Close" }).click();

  const me = page.locator(".opblock", { hasText: "Read the caller's account" });
  await me.getByText("Read the caller's account").click();
  await me.getByRole("button", { name: "Try it out" }).click();
  await me.getByRole("button", { name: "Execute" }).click();
  await expect(me.locator(".live-responses-table")).toContainText('"account": "desk1"');

  await expect(page.locator(".errors-wrapper")).toHaveCount(0);
  expect(faults).toEqual([]);
  expect([...origins]).toEqual([demo.url]);
});
