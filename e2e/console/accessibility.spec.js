import { expectAccessible } from "./axe.js";
import { expect, id, test } from "./headset.js";

test.use({ outcomeTimeout: 2 });

test("axe finds no fault on any screen", async ({ desk, demo, page }) => {
  test.slow();
  await page.goto(desk.url);
  await expect(page.getByLabel("Password")).toBeVisible();
  await expectAccessible(page);

  await desk.signIn("desk1");
  await desk.askByApi("engine12", "fire-ops", { notify: false, note: "No answer" });
  await desk.askByApi("rescue3", "fire-ops");
  await desk.askByApi("ladder2", "hazmat");
  await expect(desk.latest).toContainText(/Ladder 2 to Hazmat.*Rejected/);
  await desk.latest.getByRole("button", { name: "Timeline" }).click();
  await expect(desk.latest.getByRole("listitem")).toHaveCount(2);
  await page.keyboard.type("e");
  await expectAccessible(page);

  await desk.compose("Engine 7", "Medic 4");
  await page.getByRole("radio", { name: "Silent" }).check();
  await desk.note.fill("No answer");
  await page.getByRole("button", { name: "Desk 1" }).click();
  await expectAccessible(page);
  await page.getByRole("button", { name: "Keys" }).click();
  await expectAccessible(page);
  await page.keyboard.press("Escape");

  await desk.open("History");
  await desk.rows.first().click();
  await expect(page.getByRole("list", { name: "Timeline" })).toBeVisible();
  await expectAccessible(page);
  await desk.open("Unmatched");
  await desk.rows.filter({ hasText: "engine12" }).locator("summary").click();
  await expectAccessible(page);

  await desk.signOut();
  await desk.signIn("admin");
  await desk.open("Accounts");
  await expect(desk.rows).toHaveCount(6);
  await expectAccessible(page);
  await demo.kill();
  await expect(desk.network).toHaveText("Connection lost");
  await expectAccessible(page);
});

test("axe finds no fault in calls, emergencies or training", async ({ desk, headset, page }) => {
  test.slow();
  await headset.signIn();
  await headset.post("/affiliations", { user: id("desk1"), group: id("fire-ops"), affiliated: true });
  await headset.radio("medic4", "raise_alert");
  await desk.press("Acknowledge for Medic 4");
  await desk.press("Mute Fire Ops");
  await headset.radio("engine7", "raise_alert");
  await headset.radio("ladder2", "ask_for_call_back", { desk: id("desk1"), urgency: "high" });
  await headset.radio("engine7", "call", { target: id("fire-ops"), condition: "emergency" });
  await desk.askByApi("tanker5", "desk1", { kind: "private", commencement: "auto" });
  await desk.compose("Brush 6");
  await desk.press("Call Brush 6 from this desk");
  await page.getByRole("radio", { name: "Call-back" }).check();
  await expect(headset.notices).toContainText("failed");
  await page.keyboard.down("F4");
  await expectAccessible(page);
  await page.keyboard.up("F4");

  await desk.open("Training");
  await desk.press("Sound settings");
  await expect(page.getByRole("button", { name: "End the emergency" })).toBeVisible();
  await expectAccessible(page);
  await page.keyboard.press("Escape");
  await desk.open("Calls");
  for (const [list, text] of [["All calls", "Tanker 5"], ["Emergency alerts", "Active"], ["Call-backs", "Waiting"]]) {
    await desk.open(list);
    await expect(page.getByRole("table")).toContainText(text);
    await expectAccessible(page);
  }
});

test("axe finds no fault in affiliation, or on the admin's screens", async ({ desk, page }) => {
  test.slow();
  await desk.signIn("desk1");
  await desk.compose("Ladder 2", "Fire Ops");
  await desk.press("Join with this desk");
  await expect(desk.tile("Fire Ops")).toBeVisible();
  await desk.press("Deaffiliate Ladder 2");
  await expectAccessible(page);
  await desk.signOut();

  await desk.signIn("admin", "/account");
  await desk.press("Make token");
  await expect(page.getByRole("button", { name: "Revoke" })).toBeVisible();
  await expectAccessible(page);
  await desk.open("Accounts");
  await desk.press("Edit desk1");
  await expectAccessible(page);

  await desk.open("Directory");
  await page.getByRole("searchbox").fill("engine");
  await desk.press("Edit Engine 7");
  await expectAccessible(page);
  await desk.press("Import");
  await desk.upload(`user,${id("drone1")},Drone 1`, `user,${id("engine7")},Engine Seven`);
  await expect(page.getByRole("alert")).toContainText("Preview");
  await expectAccessible(page);

  await desk.open("Network");
  await desk.press("Run check");
  await expect(page.getByRole("alert")).toContainText("The check");
  await expectAccessible(page);
});

test("a chosen theme overrides the system's, and is kept", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await page.getByRole("button", { name: "Desk 1" }).click();
  await page.getByRole("radio", { name: "Dark" }).check();
  await page.reload();
  await desk.ready();
  await expect(page.locator("html")).toHaveCSS("color-scheme", "dark");
});

test("Send is in view and nothing scrolls sideways, from a tablet to a wall", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.ask("Ladder 2", "Hazmat", "Rejected", { check: false });
  for (const [width, height] of [[768, 1024], [1024, 768], [1440, 900], [3840, 2160]]) {
    await page.setViewportSize({ width, height });
    await expect(desk.sendButton).toBeInViewport({ ratio: 1 });
    await expect(desk.latest).toBeInViewport({ ratio: 0.99 });
    const overflowing = await page
      .locator("html, main, .panel, .panel-body")
      .evaluateAll((boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.className));
    expect(overflowing, `at ${width} by ${height}`).toEqual([]);
  }
});
