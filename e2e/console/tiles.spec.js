import { DESK_HERTZ, expect, id, test } from "./headset.js";

test("order, volume, mute, sets and the key's target outlast a reload, and tabs agree", async ({ desk, headset, page, context }) => {
  await headset.signIn();
  await desk.monitor("Traffic", "EMS", "Hazmat");
  await desk.press("More for the group Hazmat");
  await desk.press("Move earlier Hazmat");
  await expect(desk.tiles).toHaveText([/Traffic/, /Hazmat/, /EMS/]);
  await page.keyboard.press("Escape");
  await page.getByRole("slider", { name: "Volume of EMS" }).fill("40");
  await page.keyboard.press("3");
  await page.keyboard.press("Shift+Digit1");
  await expect(headset.talk).toContainText("to EMS, Traffic");
  await desk.press("Sets of groups");
  await page.getByLabel("Name of a new set").fill("Roads <b>");
  await page.keyboard.press("Enter");

  const other = await context.newPage();
  await other.goto(desk.url);
  await other.getByRole("button", { name: "Mute Traffic" }).click();
  await expect(desk.tile("Traffic")).toContainText("Muted");
  await other.close();
  await page.reload();
  await expect(desk.tiles).toHaveText([/Traffic.*Muted/, /Hazmat/, /EMS/]);
  await expect(page.getByRole("slider", { name: "Volume of EMS" })).toHaveValue("40");
  await expect(page.getByRole("button", { name: "Roads <b>" })).toHaveAttribute("aria-pressed", "true");

  await page.keyboard.type("/2");
  await expect(desk.search).toHaveValue("2");
  await expect(headset.talk).toContainText("to EMS, Traffic");
});

test("the key starts the call on a quiet group, and the tile remembers who talked", async ({ desk, headset, page }) => {
  await headset.signIn();
  await desk.monitor("Traffic");
  await expect(desk.tile("Traffic")).toContainText("Quiet");
  await page.keyboard.press("1");
  await headset.holding("Space", async () => {
    await expect(desk.tile("Traffic")).toContainText(/You are talking.*3 in call/);
    await headset.speaks();
  });
  await headset.hears(DESK_HERTZ);
  await expect(desk.tile("Traffic")).toContainText(/Motor \d · \d+ s ago/);
  await desk.press("More for the group Traffic");
  await expect(page.getByRole("dialog")).toContainText(/3 in the call.*Motor 1, Motor 2/);
});

test("a group that is not selected is lower, unless the dispatcher wants it as loud", async ({ desk, headset, page }) => {
  const loudness = async () => {
    await headset.forget();
    await headset.radio("motor1", "talk");
    await headset.hearsRadio();
    await expect(desk.tile("Traffic")).toContainText("ago");
    return page.evaluate(() => window.sound.loudest);
  };
  await headset.signIn();
  await desk.monitor("Traffic", "EMS");
  await page.keyboard.press("2");
  await headset.radio("motor1", "call", { target: id("traffic") });
  await expect(desk.tile("Traffic")).toContainText("ago");
  const lower = await loudness();
  await desk.press("Sound settings");
  await page.getByLabel("Groups that are not selected").selectOption("As loud");
  expect((await loudness()) / lower).toBeCloseTo(1 / 0.35, 0);
});

test("when a private call ends the key is dead, through a reload too, until the dispatcher chooses", async ({ desk, headset, page }) => {
  await headset.signIn();
  await desk.monitor("EMS");
  await headset.radio("medic1", "call", { target: id("ems") });
  await page.keyboard.press("1");
  await desk.press("Mute EMS");
  await headset.callMe("Engine 7");
  await expect(headset.talk).toContainText("to Engine 7");
  await page.keyboard.press("F2");
  await headset.settled();
  expect(desk.posted).toHaveLength(1);

  const tones = await page.evaluate(() => window.sound.tones);
  await headset.radio("engine7", "hang_up");
  await expect(headset.talk).toContainText("Engine 7 is gone");
  expect(await page.evaluate(() => window.sound.tones)).toBe(tones + 1);
  await page.reload();
  await expect(desk.tile("EMS")).toContainText("in call");
  await headset.holding("Space", () => headset.settled());
  expect(headset.sent).toEqual([]);
  await page.keyboard.press("1");
  await expect(headset.talk).toContainText("to EMS");
});

test("a tile places an emergency call and ends it", async ({ desk, headset, page }) => {
  await headset.signIn();
  await desk.monitor("Traffic");
  await desk.press("More for the group Traffic");
  await desk.press("Emergency call Traffic");
  await desk.press("Confirm: emergency call Traffic");
  await expect(desk.tile("Traffic").getByRole("button", { name: /^Traffic/ })).toContainText(/Emergency.*in call/);
  await desk.press("End the emergency Traffic");
  await desk.press("Confirm: end the emergency Traffic");
  await expect(page.getByRole("button", { name: "Raise to imminent peril" })).toBeVisible();
  await expect(desk.tile("Traffic")).not.toHaveAttribute("data-condition");
  await headset.expectAlarms(0);
});

test.describe("the demo as it opens", () => {
  test.use({ demoFlags: "" });

  test("has traffic, and an evacuation over a talker takes three actions", async ({ desk, headset, page }) => {
    await headset.signIn();
    await expect(desk.tiles).toHaveCount(6);
    await expect(desk.tile("EMS")).toContainText("Medic 2");
    await headset.radio("ladder2", "call", { target: id("fire-ops") });
    await expect(desk.tile("Fire Ops")).toContainText("Ladder 2");

    await desk.press("Fire ground");
    await desk.press("Evacuate");
    await expect(headset.talk).toContainText(/Hold to evacuate.*to Fire Ops, Hazmat, Incident Command/);
    await headset.holding("Space", async () => {
      await expect(headset.talk).toContainText("Talking on 3 of 3");
      await expect(desk.tiles.filter({ hasText: "You are talking" })).toHaveCount(3);
    });
    await expect(page.getByRole("toolbar").getByRole("button", { pressed: true })).toHaveCount(0);
    await desk.signOut();
    await desk.signIn("supervisor", "/audit");
    await expect(desk.rows.filter({ hasText: "Pressed the talk key" })).toHaveText([/an override/, /the evacuation tone/]);
  });
});
