// An admin's work for a control room: rights, imported accounts, agencies and mutual aid.

import { DEMO_PASSWORD } from "../support/index.js";
import { expectAccessible } from "./axe.js";
import { expect, id, test } from "./headset.js";

test("a form that was left open restores no right, and a change of role drops none", async ({ apiOf, desk, page }) => {
  const other = await apiOf("admin");
  const rights = async () => (await (await other.get("accounts/relief")).json()).rights;
  await desk.signIn("admin");
  await page.getByRole("searchbox").fill("relief");
  await expect(desk.rows).toHaveText([/Works at desk1, desk2/]);
  await desk.press("Edit relief");
  await desk.press("Call taker template");
  await expect(await other.patch("accounts/relief", { data: { withhold: ["locate"] } })).toBeOK();
  await desk.press("Save");
  await expect.poll(rights).toEqual(["view-affiliation", "call-back", "cancel-call-back", "text"]);

  for (const role of ["Supervisor", "Dispatcher"]) {
    await expect(page.getByLabel("Role", { exact: true })).toBeHidden();
    await desk.press("Edit relief");
    await page.getByLabel("Role", { exact: true }).selectOption(role);
    await desk.press("Save");
    await expect(desk.rows).toHaveText([new RegExp(`relief${role}`)]);
  }
  expect(await rights()).toEqual(["view-affiliation", "call-back", "cancel-call-back", "text"]);
});

test("an imported supervisor sees another agency's radio only while it is shared", async ({ apiOf, desk, page }) => {
  await desk.signIn("admin");
  await desk.press("Import");
  const buffer = Buffer.from(`name,role,agency,password\nsergeant,supervisor,police,${DEMO_PASSWORD}\n`);
  await page.locator("[type=file]").setInputFiles({ name: "staff.csv", mimeType: "text/csv", buffer });
  await desk.press("Apply these changes");
  await expect(page.getByRole("alert")).toContainText("Imported: 1 added");
  const sergeant = await apiOf("sergeant");
  const sight = async () => (await sergeant.get(`directory/entries/${id("engine7")}`)).status();

  await desk.open("Directory");
  await page.getByRole("searchbox").fill("Engine 7");
  await desk.press("Edit Engine 7");
  await desk.fill({ Agency: "fire" });
  await desk.press("Save");
  await expect(desk.rows).toHaveText([/Of fire/]);
  expect(await sight()).toBe(404);
  await desk.press("Edit Engine 7");
  await desk.fill({ "Share with": "police" });
  await desk.press("Share");
  await expect(desk.rows).toHaveText([/Shared with police until/]);
  expect(await sight()).toBe(200);
  await desk.press("Edit Engine 7");
  await expectAccessible(page);
  await desk.press("End sharing with police");
  await expect.poll(sight).toBe(404);

  await desk.open("Audit");
  await expect(page.getByLabel("Type")).toContainText("directory.updated");
  await expect(page.getByLabel("Type")).not.toContainText("request.updated");
});

test("a supervisor shares a radio for mutual aid, and can change nothing else of it", async ({ apiOf, desk, page }) => {
  const data = { type: "user", name: "Engine 7", agency: "fire" };
  await expect(await (await apiOf("admin")).put(`directory/entries/${id("engine7")}`, { data })).toBeOK();
  await desk.signIn("supervisor");
  await desk.open("Directory");
  await desk.press("Share Engine 7");
  await expect(page.getByRole("button", { name: /^(Edit|Save|Remove|Import|Add entry)/ })).toHaveCount(0);
  await desk.fill({ "Share with": "police" });
  await desk.press("Share");
  await expect(desk.rows.filter({ hasText: "Engine 7" })).toHaveText([/Shared with police until/]);
});

test("a double click makes one token, and one that is revoked elsewhere leaves the list", async ({ apiOf, desk, page }) => {
  const admin = await apiOf("admin");
  await desk.signIn("supervisor", "/account");
  await desk.fill({ "Token label": "Reports" });
  await page.getByRole("button", { name: "Make token" }).hover();
  await page.mouse.down();
  await page.mouse.up();
  await expect(page.getByLabel("New token")).toBeVisible();
  await page.getByRole("button", { name: "Make token" }).hover();
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  const { items } = await (await admin.get("accounts/supervisor/tokens")).json();
  await expect(await admin.delete(`accounts/supervisor/tokens/${items.find((it) => it.label === "Reports").id}`)).toBeOK();
  await expect(page.getByText("No tokens.")).toBeVisible();
});

test("every button of Accounts and Directory is in view on an upright tablet", async ({ apiOf, desk, page }) => {
  const data = { type: "user", name: "A".repeat(60), call_sign: "W".repeat(32), tags: ["T".repeat(32)] };
  await expect(await (await apiOf("admin")).put(`directory/entries/${id("long")}`, { data })).toBeOK();
  await page.setViewportSize({ width: 768, height: 1024 });
  await desk.signIn("admin");
  for (const [screen, row] of [["Accounts", "Desk 1"], ["Directory", "WWWW"]]) {
    await desk.open(screen);
    await expect(desk.rows.filter({ hasText: row })).toHaveCount(1);
    const rightmost = await page.getByRole("main").getByRole("button").evaluateAll((all) => Math.max(...all.map((it) => it.getBoundingClientRect().right)));
    expect(rightmost, screen).toBeLessThan(768 - 8);
  }
});
