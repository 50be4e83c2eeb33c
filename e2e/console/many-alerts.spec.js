import { test } from "./control-room.js";
import { expect } from "./headset.js";

const UNITS = Array.from({ length: 500 }, (_, index) => `unit${index}`);
const AT_ONCE = 20;

async function forEachUnit(act) {
  for (let first = 0; first < UNITS.length; first += AT_ONCE) {
    await Promise.all(UNITS.slice(first, first + AT_ONCE).map(act));
  }
}

test("among 500 alerts only those in reach are drawn, a move changes only text, and the keys work", async ({ headset, page, radios }) => {
  const rows = page.locator("article.emergency");
  const remarks = page.locator(".emergencies .remarks");
  await headset.signIn();
  await forEachUnit((unit) => radios.raiseAlert(unit));
  await expect(remarks).toContainText("500 emergencies, 500 not acknowledged");
  await page.getByRole("button", { name: "+499 more" }).click();
  await expect(headset.banner).toContainText("480 further emergencies.");
  await expect(rows).toHaveCount(20);

  const fetched = [];
  page.on("request", (request) => fetched.push(request.url()));
  const buttonsAndLinks = await page.evaluateHandle(() => [...document.querySelectorAll(".emergency :is(button, a)")]);
  await forEachUnit((unit) => radios.reportPosition(unit, 22.5));
  await expect(rows.filter({ hasText: "22.50000° N" })).toHaveCount(20);
  expect(await buttonsAndLinks.evaluate((all) => all.length > 0 && all.every((element) => element.isConnected))).toBe(true);
  // The console reads the directory and the requests again whenever the database has been slow, which moves do not cause.
  expect(fetched.filter((url) => !/\/(directory|priorities|requests)\b/.test(url))).toEqual([]);
  expect(fetched.length).toBeLessThan(UNITS.length / AT_ONCE);

  await page.keyboard.press("F8");
  await expect(remarks).toContainText("500 emergencies, 499 not acknowledged");
  await expect(rows.first()).toContainText("Acknowledged by desk1");
  await rows.last().scrollIntoViewIfNeeded();
  await rows.nth(39).getByText("Acknowledge").click();
  await expect(rows.nth(39)).toContainText("Acknowledged by desk1");
});

test("an alert's buttons stay under the pointer while the database comes and goes", async ({ headset, page, radios }) => {
  let hasStorage = true;
  await page.routeWebSocket("**/api/v1/live", (socket) => {
    socket.connectToServer().onMessage((text) => socket.send(text.replace('"has_storage":true', `"has_storage":${hasStorage}`)));
  });
  await headset.signIn();
  await radios.raiseAlert("engine7");
  await radios.reportPosition("engine7", 22.5);
  await expect(headset.alerts).toContainText("22.50000° N");
  const buttonsAndLinks = await page.evaluateHandle(() => [...document.querySelectorAll(".emergency :is(button, a)")]);

  hasStorage = false;
  await expect(headset.alerts).toContainText("Call the radio");
  hasStorage = true;
  await page.keyboard.press("F8");
  await expect(headset.alerts).toContainText(/Acknowledged by desk1.*Call me/);
  expect(await buttonsAndLinks.evaluate((all) => all.filter((element) => element.isConnected).length)).toBe(7);
});
