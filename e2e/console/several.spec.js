// Calls to several radios at once: as an ad hoc group, or for the first to answer.

import { expectAccessible } from "./axe.js";
import { DESK_HERTZ, expect, id, test } from "./headset.js";

test("radios gathered in the directory are called together, and the key dies with the call", async ({ desk, headset, page }) => {
  const gathering = page.getByRole("region", { name: "Call to several" });
  await headset.signIn();
  await desk.compose("Engine 7");
  await desk.press("More for Engine 7");
  await desk.press("Call with others");
  for (const name of ["Medic 4", "Ladder 2", "Patrol 11"]) {
    await page.keyboard.type(name);
    await page.keyboard.press("Enter");
    await expect(gathering).toContainText(name);
  }
  await desk.press("Take Ladder 2 out");
  await expectAccessible(page);
  await page.getByRole("button", { name: "Call together" }).dblclick();
  await expect(headset.calls).toHaveText([/Ad hoc.*Leave/]);
  await expect(gathering).toBeHidden();
  await headset.holding("Space", async () => {
    await expect(headset.calls).toContainText("You are talking");
    await headset.speaks();
  });
  await headset.hears(DESK_HERTZ);
  await expect(desk.tiles).toHaveCount(0);
  await headset.calls.getByRole("button", { name: /^More/ }).click();
  await expect(page.getByRole("dialog")).toContainText("Called: Engine 7, Medic 4, Patrol 11");
  await page.keyboard.press("Escape");
  await headset.calls.getByRole("button", { name: /^Leave/ }).click();
  await expect(headset.talk).toHaveAttribute("aria-disabled", "true");
});

test("of the radios selected on the map, the key goes to the first who answers", async ({ desk, headset, page }) => {
  await headset.signIn("desk1", "/map");
  for (const [radio, name] of [["engine7", "Engine 7"], ["medic4", "Medic 4"]]) {
    await headset.radio(radio, "report_position");
    await page.getByRole("checkbox", { name: `Select ${name}` }).check();
  }
  await expectAccessible(page);
  await desk.press("First to answer");
  await expect(headset.talk.locator("small")).toHaveText(/^to (Engine 7|Medic 4)$/);
  await expect(headset.calls).toHaveText([/First to answer/]);
});

test("a desk that another callee beats to the answer stops ringing, and has missed nothing", async ({ apiOf, browser, desk, headset, page }) => {
  const api = await apiOf("desk2");
  const colleague = await browser.newPage({ storageState: await api.storageState() });
  await colleague.goto(desk.url);
  await expect(colleague.getByRole("region", { name: "Live calls" })).toContainText("No calls");
  await headset.signIn("desk1", "/calls");
  await expect(await api.post("calls", { data: { kind: "private", target: id("desk1"), also: [id("engine7")] } })).toBeOK();
  await expect(desk.rows).toHaveText([/Desk 2.*First to answer.*Answered elsewhere/]);
  await headset.expectAlarms(0);
  await expect(page.getByRole("region", { name: "Missed calls" })).toBeHidden();
  await expect(headset.notices).toBeEmpty();
  await colleague.close();
});
