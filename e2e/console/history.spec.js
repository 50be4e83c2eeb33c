import { readFile } from "node:fs/promises";
import { expect, test } from "./desk.js";

async function download(page, name) {
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name }).click()]);
  return readFile(await file.path());
}

test.beforeEach(async ({ desk }) => {
  await desk.signIn("desk1");
  await desk.askByApi("engine7", "fire-ops");
  await desk.askByApi("ladder2", "hazmat", { note: "Café fire, =1+1" });
  await desk.askByApi("engine9", "medic4", { kind: "private" });
  await desk.open("History");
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
  await expect(page.getByLabel("Kind")).toHaveValue("");
  await desk.open("Clear filters");
  await expect(desk.rows).toHaveCount(3);

  await page.getByLabel("Radio").fill("engine 7");
  await page.keyboard.press("Enter");
  await expect(desk.rows).toHaveText([/Engine 7/]);
  await page.reload();
  await expect(desk.rows).toHaveText([/Engine 7/]);
  await page.getByLabel("Before").fill("2020-01-01");
  await expect(page.getByText("No request matches")).toBeVisible();

  await page.goto(`${desk.url}/history?state=lost`);
  await expect(page.getByRole("alert")).toContainText("must be one of");
  await desk.open("Clear filters");
  await page.getByLabel("Note").fill("CAFE");
  await page.keyboard.press("Enter");
  await expect(desk.rows).toHaveText([/Ladder 2/]);
  await page.getByLabel("Notice", { exact: true }).selectOption("Silent");
  await expect(page).toHaveURL(/\?note=CAFE&silent=true$/);
  await expect(page.getByText("No request matches")).toBeVisible();
});

test("an export takes what was typed without Enter, and nothing after a mistake", async ({ desk, page }) => {
  const [radio, exported] = [page.getByLabel("Radio"), []];
  page.on("download", (file) => exported.push(file.url()));
  await radio.fill("Nobody at all");
  await desk.open("Export CSV");
  await expect(page.getByRole("alert")).toContainText("Nobody in the directory matches");
  await expect(radio).toHaveAttribute("aria-invalid", "true");

  await radio.fill("Engine 9");
  const rows = (await download(page, "Export CSV")).toString().trim().split("\n");
  expect(rows.slice(1)).toEqual([expect.stringContaining("engine9")]);
  expect(exported).toEqual([expect.stringContaining("engine9")]);

  await page.getByLabel("Target").fill("Nobody at all");
  await desk.open("Clear filters");
  await expect(desk.rows).toHaveCount(3);
  await expect(radio).toHaveValue("");
});

test("a date filters without a time, keeps what is typed into it, and says when it is half there", async ({ desk, page }) => {
  const before = page.getByLabel("Before");
  await before.fill("2020-01-15");
  await expect(page.getByText("No request matches")).toBeVisible();
  await before.focus();
  await page.keyboard.type("0205");
  await expect(before).toHaveValue("2020-02-05");
  await expect(page).toHaveURL(/to=2020-02-0[45]T/);
  await page.keyboard.press("Backspace");
  await page.getByLabel("Note").focus();
  await expect(page.getByRole("alert")).toContainText("“Before” needs a whole date");
  await desk.open("Clear filters");
  await expect(desk.rows).toHaveCount(3);
});

test("a cause is found by its words, and a desk by what it is called", async ({ desk, page }) => {
  await expect(page.getByLabel("Outcome", { exact: true })).toContainText("Succeeded");
  await desk.signOut();
  await desk.signIn("supervisor");
  await desk.fill({ Dispatcher: "Desk 1", Cause: "Not affiliated" });
  await page.keyboard.press("Enter");
  await expect(page).toHaveURL(/dispatcher=desk1/);
  await expect(desk.rows).toHaveText([/Ladder 2/]);
  await expect(page.getByLabel("Cause")).toHaveValue("Not affiliated");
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
  await desk.open("Back to the list");
  await expect(steps).toHaveCount(0);
  await expect(desk.rows.filter({ hasText: "Ladder 2" }).getByRole("link")).toBeFocused();
});

test("a page holds still while requests arrive, and its rows stay current", async ({ desk, page }) => {
  await desk.open("Dispatch");
  await desk.compose("Tanker 5", "Fire Ops");
  await desk.send();
  await desk.open("History");
  await expect(desk.rows).toHaveCount(4);
  await desk.askByApi("medic4", "fire-ops");
  const newer = page.getByRole("button", { name: "Show 1 newer" });
  await expect(newer).toBeVisible();
  await expect(desk.rows.first()).toContainText(/Tanker 5.*Call placed/);
  await expect(desk.rows).toHaveCount(4);
  await newer.click();
  await expect(desk.rows).toContainText(["Medic 4", "Tanker 5"]);
});

test("a supervisor finds a rejected request and reads its ladder", async ({ desk, page }) => {
  await desk.signOut();
  await desk.signIn("supervisor");
  await page.getByLabel("Outcome", { exact: true }).selectOption("Rejected");
  await expect(desk.rows).toHaveCount(1);
  await desk.rows.click();

  const messages = page.getByRole("list", { name: "SIP messages" }).getByRole("listitem");
  const rejection = messages.filter({ hasText: "received 403" });
  await expect(rejection.locator("summary")).toContainText("Ladder 2 is not affiliated to Hazmat");
  await expect(rejection.locator("pre")).toBeHidden();
  await rejection.locator("summary").click();
  await expect(rejection.locator("pre")).toBeVisible();
  await expect(rejection.locator("pre")).toContainText(/^SIP\/2.0 403.*Warning: .*120/s);
  await expect(messages.first()).toContainText(/sent MESSAGE.*sip:ladder2@mcx.example/s);
  expect((await download(page, "Download pcap")).includes("SIP/2.0 403")).toBe(true);
});

test("a request's page tells of the affiliation that it changed", async ({ desk, page }) => {
  const { id } = await desk.askByApi("ladder2", "hazmat", { verify_affiliation: true });
  await page.goto(`${desk.url}/history?request=${id}`);
  await expect(page.getByRole("list", { name: "Timeline" })).toContainText(/Affiliation changed.*Call placed/s);
  await expect(page.getByRole("list", { name: "SIP messages" })).toContainText("sent PUBLISH");
});

test("an export holds what the filters show", async ({ desk, page }) => {
  await page.getByLabel("Kind").selectOption("Group call");
  await expect(desk.rows).toHaveCount(2);
  const csv = String(await download(page, "Export CSV"));
  expect(csv.trim().split("\n")).toHaveLength(3);
  expect(csv).toContain("Café fire");
  const lines = String(await download(page, "Export JSON Lines")).trim().split("\n");
  expect(lines.map((line) => JSON.parse(line).state)).toEqual(["rejected", "succeeded"]);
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
