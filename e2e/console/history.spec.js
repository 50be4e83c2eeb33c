import { expect, test } from "./desk.js";

test.beforeEach(async ({ desk }) => {
  await desk.signIn("desk1", "/history");
  await desk.askByApi("engine7", "fire-ops");
  await desk.askByApi("ladder2", "hazmat");
  await desk.askByApi("engine9", "medic4", { kind: "private" });
  await expect(desk.rows).toContainText(["Failed", "Rejected", "Call placed"]);
});

test("filters live in the URL", async ({ desk, page }) => {
  await page.getByLabel("Outcome", { exact: true }).selectOption("Rejected");
  await expect(page).toHaveURL(/\?state=rejected$/);
  await page.reload();
  await expect(desk.rows).toHaveText([/Ladder 2 is not affiliated/]);
  await page.getByLabel("Kind").selectOption("Private call");
  await expect(page.getByText("No request matches")).toBeVisible();
  await page.goBack();
  await expect(page.getByLabel("Kind")).toHaveValue("Any");
  await desk.open("Clear filters");
  await expect(desk.rows).toHaveCount(3);

  await page.getByLabel("Radio").fill("engine 7");
  await page.keyboard.press("Enter");
  await expect(desk.rows).toHaveText([/Engine 7/]);
  await page.reload();
  await expect(desk.rows).toHaveText([/Engine 7/]);
  await page.getByLabel("Before").fill("2020-01-01T00:00");
  await expect(page.getByText("No request matches")).toBeVisible();

  await page.goto(`${desk.url}/history?state=lost`);
  await expect(page.getByRole("alert")).toContainText("cannot be read");
});

test("pages follow one another, and a row opens its timeline", async ({ desk, page }) => {
  await page.goto(`${desk.url}/history?limit=2`);
  await expect(desk.rows).toHaveCount(2);
  await desk.open("Older");
  await expect(desk.rows).toHaveText([/Engine 7/]);
  await desk.open("Newest");

  await desk.rows.filter({ hasText: "Ladder 2" }).click();
  await expect(page).toHaveURL(/request=/);
  await page.reload();
  const steps = page.getByRole("list", { name: "Timeline" }).getByRole("listitem");
  await expect(steps).toContainText(["Sending", "Rejected"]);
  await desk.open("Close");
  await expect(steps).toHaveCount(0);
});

test("a report that comes twice is listed as unmatched", async ({ desk, page }) => {
  await desk.open("Unmatched");
  await expect(page.getByText("Loading…")).toHaveCount(0);
  const report = desk.rows.filter({ hasText: "engine12" });
  await expect(report).toHaveCount(0);
  await desk.askByApi("engine12", "fire-ops");
  await report.locator("summary").click();
  await expect(report.locator("pre")).toContainText("<mcpttinfo");
});
