import { expect, test } from "./desk.js";

test.beforeEach(async ({ desk }) => {
  await desk.signIn("desk1");
  await desk.askByApi("engine7", "fire-ops", { notify: false, note: "No answer for two minutes" });
  await desk.askByApi("medic4", "fire-ops", { notify: false, note: "Curious" });
  await desk.askByApi("ladder2", "hazmat");
  await desk.askByApi("engine9", "fire-ops");
  await desk.signOut();
  await desk.signIn("supervisor");
});

test("a silent request waits until it is justified or flagged, with a comment", async ({ desk, page }) => {
  await desk.open("Reviews");
  await expect(page.getByRole("link", { name: "Waiting 2" })).toBeVisible();
  await desk.rows.filter({ hasText: "Curious" }).click();
  await desk.press("Record verdict");
  await expect(page.getByRole("alert")).toHaveText("Choose Justified or Flagged.");
  await page.getByRole("radio", { name: "Flagged" }).check();
  await desk.press("Record verdict");
  await expect(page.getByRole("alert")).toContainText("Comment is required");
  await desk.fill({ Comment: "No <b>reason</b> to listen" });
  await desk.press("Record verdict");
  await expect(desk.rows).toHaveText([/Engine 7/]);

  await desk.rows.click();
  await desk.open("Timeline and SIP ladder");
  await expect(page.getByRole("list", { name: "Timeline" })).toBeVisible();
  await page.getByRole("radio", { name: "Justified" }).check();
  await desk.fill({ Comment: "Welfare check" });
  await page.keyboard.press("Enter");
  await expect(page.getByRole("definition").filter({ hasText: "Welfare check" })).toBeVisible();

  await desk.open("Reviews");
  await expect(page.getByText("Nothing waits for review")).toBeVisible();
  await desk.open("Flagged");
  await expect(desk.rows).toHaveText([/Medic 4.*Flagged.*No <b>reason<\/b> to listen.*by supervisor/]);

  await desk.signOut();
  await desk.signIn("desk1", "/history?review=flagged");
  await desk.rows.click();
  await expect(page.getByText("No <b>reason</b> to listen")).toBeVisible();
});

test("a bar of a chart lists the requests that it counts, by click or by key", async ({ desk, page }) => {
  const bars = (chart) => page.getByRole("region", { name: chart, exact: true }).getByRole("link");
  await desk.open("Overview");
  await bars("Outcomes").filter({ hasText: "Rejected" }).click();
  await expect(page).toHaveURL(/\/history\?state=rejected$/);
  await expect(desk.rows).toHaveText([/Ladder 2/]);

  await page.goBack();
  await bars("Outcomes").first().focus();
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await expect(desk.rows).toHaveText([/Engine 9/]);

  for (const chart of ["Volume", "Causes", "Time to outcome"]) {
    await page.goto(`${desk.url}/overview?silent=false`);
    const count = Number(await bars(chart).first().locator(".count").textContent());
    await bars(chart).first().click();
    await expect(page).toHaveURL(/\/history\?silent=false&/);
    await expect(desk.rows).toHaveCount(count);
  }
  await page.getByRole("link", { name: /^Remove “took/ }).click();
  await expect(desk.rows).toHaveCount(2);
});

test("the audit log is filtered, paged and checked against a noted head", async ({ desk, page }) => {
  await page.goto(`${desk.url}/audit?limit=1`);
  await page.getByLabel("Type").selectOption("session.started");
  await expect(desk.rows).toHaveText([/supervisor.*session.started/]);
  await desk.open("Older");
  await expect(desk.rows).toHaveText([/desk1.*session.started/]);

  await desk.press("Verify the log");
  await desk.press("Verify");
  await expect(page.getByRole("alert")).toHaveText("The chain is intact.");
  const head = await page.getByText(/^\d+:[\da-f]{64}$/).textContent();
  await desk.fill({ "Head noted earlier": head });
  await desk.press("Verify");
  await expect(page.getByRole("alert")).toContainText(`passes through entry ${parseInt(head)}`);
  await desk.fill({ "Head noted earlier": `${parseInt(head)}:${"0".repeat(64)}` });
  await desk.press("Verify");
  await expect(page.getByRole("alert")).toHaveAttribute("data-tone", "bad");
});
