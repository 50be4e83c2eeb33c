import { expectAccessible } from "./axe.js";
import { expect, test as base } from "./desk.js";

const test = base.extend({
  demo: async ({ startDemo }, use) => {
    await use(await startDemo({ settings: { webhooks: { allowed_networks: '["127.0.0.1"]' } } }));
  },
});

/** Waits for `content` and for all that is loading, and then lets axe look. */
async function expectAccessibleWith(page, content) {
  await expect(content.first()).toBeVisible();
  await expect(page.getByText("Loading…")).toHaveCount(0);
  await expectAccessible(page);
}

test("axe finds no fault in roll calls, supervision or webhooks", async ({ desk, page }) => {
  test.slow();
  await desk.signIn("desk1", "/roll-call");
  await desk.askByApi("medic4", "fire-ops", { notify: false, note: "No answer for two minutes" });
  await desk.askByApi("ladder2", "hazmat");
  await desk.askByApi("engine9", "fire-ops", { verify_affiliation: true });
  for (const name of ["Engine 9", "Engine 7", "Medic 4", "Ladder 2"]) {
    await page.getByRole("checkbox", { name: new RegExp(`^${name}`) }).check();
  }
  await page.getByLabel("Each radio calls").selectOption("Fire Ops");
  await page.getByRole("radio", { name: "Silent" }).check();
  await desk.fill({ Note: "Roof collapse" });
  await expectAccessibleWith(page, page.getByText("No roll call yet"));
  await desk.press("Start");
  await expect(desk.rows.nth(1)).toContainText("Call placed");
  await desk.press("Heard");
  await expectAccessibleWith(page, desk.rows.nth(2).getByText("Call placed"));

  await desk.signOut();
  await desk.signIn("supervisor");
  await expectAccessibleWith(page, desk.rows);
  await desk.rows.filter({ hasText: "Failed" }).last().click();
  await page.locator(".ladder summary").last().click();
  await expectAccessibleWith(page, page.getByRole("list", { name: "Timeline" }));
  await desk.open("Overview");
  await expectAccessibleWith(page, page.getByRole("region", { name: "Volume" }));
  await desk.open("Reviews");
  await page.getByRole("link", { name: /^Engine 7/ }).click();
  await expectAccessibleWith(page, page.getByLabel("Comment"));
  await desk.open("Audit");
  await desk.press("Verify the log");
  await desk.press("Verify");
  await expectAccessibleWith(page, page.getByRole("alert"));

  await desk.signOut();
  await desk.signIn("admin", "/webhooks");
  await desk.press("Add webhook");
  // The demo itself stands in for a receiver that takes nothing.
  await desk.fill({ URL: `${desk.url}/hooks`, Label: "CAD" });
  await expectAccessibleWith(page, page.getByText("No webhooks"));
  await desk.press("Save");
  await expectAccessibleWith(page, page.getByLabel("Signing secret"));
  await desk.press("I have copied it");
  await desk.press("Send a test");
  await expectAccessibleWith(page, page.getByText("webhook.test"));
});
