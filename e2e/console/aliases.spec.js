// Functional aliases, which the console calls roles, and private calls that are passed on.

import { expectAccessible } from "./axe.js";
import { expect, id, test } from "./headset.js";

test("the holder of a role is made to call the desk, which transfers the call to a second desk", async ({ apiOf, browser, desk, headset, page }) => {
  const colleague = await browser.newPage({ storageState: await (await apiOf("desk2")).storageState() });
  await colleague.goto(desk.url);
  await expect(colleague.getByRole("region", { name: "Live calls" })).toContainText("No calls");
  await headset.signIn();
  await desk.search.fill("incident commander");
  await expect(desk.options.first()).toContainText("Role");
  await page.keyboard.press("Enter");
  await expect(desk.summary).toContainText("Ask Battalion 1 (Incident commander) to call");
  await desk.press("Call me");
  await headset.showsTalker("Battalion 1 (Incident commander)");
  await headset.hearsRadio();
  expect(desk.posted).toMatchObject([{ remote_user: id("battalion1"), alias: id("incident-commander") }]);
  await expect(desk.latest).toContainText(/Battalion 1 to Desk 1 As Incident commander.*Call placed/);

  await desk.press("Transfer the call with Battalion 1");
  await expect(page.getByRole("searchbox", { name: "Whom to pass it to" })).toBeFocused();
  await expect(page.getByRole("dialog")).toContainText("Desk 2On duty");
  await expectAccessible(page);
  await page.getByRole("button", { name: "Transfer to Desk 2" }).dblclick();
  const passed = colleague.getByRole("group", { name: "Call with Battalion 1" });
  const answer = passed.getByRole("button", { name: /^Answer/ });
  await expect(passed).toContainText("Passed on");
  if (await answer.isVisible()) await answer.click();
  await expect(passed.getByRole("button", { name: /^Leave/ })).toBeVisible();
  await expect(headset.notices).toHaveText("The call with Battalion 1 was transferred to Desk 2.");
  await expect(headset.calls).toHaveCount(0);
  await expect(headset.talk).toContainText("Battalion 1 is gone");
  await colleague.close();
});

test("a call that rings is forwarded to a user, and is no missed call", async ({ desk, headset, page }) => {
  await headset.signIn();
  await desk.press("Sound settings");
  await page.getByLabel("Answer calls automatically").click();
  await expect(page.getByLabel("Answer calls automatically")).not.toBeChecked();
  await page.keyboard.press("Escape");
  await headset.radio("medic1", "call", { target: id("desk1") });
  await desk.press("Forward the call with Medic 1");
  await page.getByRole("searchbox", { name: "Whom to pass it to" }).fill("medic 2");
  await desk.press("Forward to Medic 2");
  await expect(headset.notices).toHaveText("The call with Medic 1 was forwarded to Medic 2.");
  await desk.open("Calls");
  await expect(desk.rows).toHaveText([/Medic 1.*Forwarded/]);
});

test("the dispatcher chooses among holders, and one who gives the role up is not replaced", async ({ desk, headset, page }) => {
  await headset.signIn();
  await desk.compose("Safety officer", "Fire Ops");
  await expect(desk.form).toContainText("Choose who holds Safety officer.");
  await desk.press("Battalion 2");
  await expect(desk.summary).toContainText("Ask Battalion 2 (Safety officer) to call Fire Ops");
  await expectAccessible(page);

  await headset.radio("battalion2", "set_alias", { alias: id("safety-officer"), held: false });
  await expect(desk.form).toContainText("Battalion 2 no longer holds Safety officer.");
  await page.keyboard.press("Control+Enter");
  await desk.press("Capt. José Muñoz");
  await desk.press("Call Capt. José Muñoz from this desk");
  await expect(headset.call("Capt. José Muñoz")).toContainText("To the role Safety officer");
  await expect(headset.talk).toContainText("to Capt. José Muñoz");
  await desk.send();
  expect(desk.posted).toMatchObject([{ remote_user: id("munoz"), alias: id("safety-officer") }]);
});

test("a desk takes a role over from another, shows it in the header, and gives it up", async ({ apiOf, desk, headset, page }) => {
  await headset.signIn();
  await desk.compose("Duty officer");
  await expect(desk.form).toContainText("held byNobody");
  await desk.press("Clear");
  await expect(await (await apiOf("desk2")).post("aliases", { data: { alias: id("duty-officer"), active: true } })).toBeOK();
  await desk.search.fill("Duty officer");
  await desk.options.filter({ hasText: "Duty officer" }).click();
  await expect(desk.summary).toContainText("Desk 2 (Duty officer)");
  await desk.press("Take this role Duty officer");
  await desk.press("Take it over Duty officer");
  await desk.press("Confirm: take it over Duty officer");
  const account = page.locator("[popovertarget=account-menu]");
  await expect(account).toContainText("Duty officer");
  await expect(desk.form).toContainText("held byThis desk");
  await expectAccessible(page);
  await desk.press("Give it up Duty officer");
  await desk.press("Confirm: give it up Duty officer");
  await expect(account).toHaveText("Desk 1");
});

test("an admin lists a role", async ({ desk, page }) => {
  await desk.signIn("admin", "/directory");
  await desk.press("Add entry");
  await desk.fill({ "MCPTT ID": "staging@mcx.example", Name: "Staging officer" });
  await page.getByLabel("Type", { exact: true }).selectOption("Role (functional alias)");
  await desk.press("Save");
  await page.getByRole("searchbox").fill("staging");
  await expect(desk.rows).toHaveText([/Staging officer.*Role.*functional-alias/]);
});
