import { expect, test } from "./desk.js";

test("a wrong password is told, and the right one then works", async ({ desk, page }) => {
  await page.goto(desk.url);
  await desk.enterCredentials("desk1", "not the password");
  await expect(page.getByRole("alert")).toContainText(/password/i);
  await desk.signIn("desk1");
  await expect(desk.search).toBeVisible();
});

test("signing out in one tab signs the other out", async ({ desk, page, context }) => {
  await desk.signIn("desk1");
  const other = await context.newPage();
  await other.goto(desk.url);
  await expect(other.getByText("Network ready")).toBeVisible();
  await page.bringToFront();
  await desk.signOut();
  await expect(other.getByRole("alert")).toHaveText("You have been signed out.");
});

test("an option without its right is disabled and says why", async ({ desk, page }) => {
  await desk.signIn("desk2");
  await desk.compose("Engine 7");
  const silent = page.getByRole("radio", { name: "Silent" });
  await expect(silent).toBeDisabled();
  await expect(silent).toHaveAccessibleDescription("Your account has no right to silent requests.");
  // The arrow of a list is placed by its field, which the longer hint beside it must not stretch.
  const [field, list] = await Promise.all([page.locator(".field:has(#priority)"), page.locator("#priority")].map((it) => it.boundingBox()));
  expect(field.y + field.height).toBeCloseTo(list.y + list.height, 0);
});

test("a supervisor lands on everyone's history, and cannot send", async ({ desk, page }) => {
  for (const account of ["desk1", "desk2"]) {
    await desk.signIn(account);
    await desk.askByApi("engine7", "fire-ops");
    await desk.signOut();
  }
  await desk.signIn("supervisor");
  await expect(page).toHaveURL(/\/history$/);
  await expect(page.getByRole("link", { name: "Dispatch" })).toHaveCount(0);
  await expect(desk.rows).toContainText(["desk2", "desk1"]);
  await page.getByLabel("Dispatcher").fill("desk1");
  await page.keyboard.press("Enter");
  await expect(desk.rows).toHaveText([/desk1/]);
});

test("an admin lands on the accounts, each with its registration", async ({ desk, page }) => {
  await desk.signIn("admin", "/history");
  await expect(page).toHaveURL(/\/accounts$/);
  await expect(desk.rows.filter({ hasText: "Desk 1" })).toContainText("Network ready");
  await expect(desk.rows.filter({ hasText: "supervisor" })).toContainText("No SIP identity");
});

test("a screen keeps its address across a reload, and Back returns", async ({ desk, page }) => {
  await desk.signIn("supervisor");
  await page.getByRole("link", { name: "Unmatched" }).click();
  await expect(page).toHaveURL(/\/unmatched$/);
  await page.reload();
  await expect(page).toHaveTitle(/^Unmatched/);
  await page.goBack();
  await expect(page).toHaveTitle(/^History/);
});
