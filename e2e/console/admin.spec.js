import { Api, DEMO_PASSWORD } from "../support/index.js";
import { expect, id, test } from "./desk.js";

// A new desk on a protected network would need a token for the KMS.
test.use({ demoFlags: "--quiet --clear" });

test("a new account makes its first request", async ({ desk, page }) => {
  await desk.signIn("admin");
  await desk.press("Add account");
  await desk.fill({
    "Account name": "desk3",
    Password: DEMO_PASSWORD,
    "MCPTT ID": id("desk3"),
    "SIP URI": "desk 3",
  });
  await desk.press("Add");
  await expect(page.getByRole("alert")).toContainText(/^SIP URI /);
  await expect(page.getByLabel("SIP URI")).toBeFocused();
  await desk.fill({ "SIP URI": "sip:desk3@ims.example" });
  await page.getByLabel("View affiliation").uncheck();
  await desk.press("Add");
  await expect(desk.rows.filter({ hasText: "desk3" })).toContainText("Network ready");

  await desk.signOut();
  await desk.signIn("desk3");
  await desk.compose("Engine 7");
  await expect(desk.check).toBeDisabled();
  await expect(desk.check).toHaveAccessibleDescription("Your account has no right to view affiliation.");
  await desk.press("Clear");
  await desk.ask("Engine 7", "Fire Ops", "Call placed");
});

test("a wrong SIP password shows on the account, and what was typed stays with it", async ({ desk, page }) => {
  const row = desk.rows.filter({ hasText: "Desk 2" });
  await desk.signIn("admin");
  await desk.press("Edit desk1");
  await desk.fill({ "SIP password": "meant for desk 1" });
  await desk.press("Edit desk2");
  await expect(page.getByLabel("SIP password", { exact: true })).toHaveValue("");
  await desk.fill({ "SIP password": "wrong" });
  await desk.press("Save");
  await expect(row).toContainText(/Registration failed.*password/);
  const reconnection = page.waitForResponse(/desk2\/reconnect$/);
  await desk.press("Try again desk2");
  expect((await reconnection).status()).toBe(202);

  await desk.press("Edit desk2");
  await page.getByLabel("Disabled").check();
  await desk.press("Save");
  await expect(row).toContainText("Disabled");
});

test("a token is shown once, and works until it is revoked", async ({ desk, page }) => {
  await desk.signIn("admin");
  await desk.press("Edit desk1");
  await desk.fill({ "Token label": "CAD link" });
  await desk.press("Make token");
  const api = new Api(desk.url, await page.getByLabel("New token").inputValue());
  expect((await api.get("/me")).account).toBe("desk1");

  await desk.press("Close");
  await desk.press("Edit desk1");
  await desk.press("Revoke CAD link");
  await expect(page.getByLabel("New token")).toHaveCount(0);
  await desk.press("Confirm: revoke CAD link");
  await expect(page.getByText("CAD link")).toHaveCount(0);
  expect((await api.call("GET", "/me")).status).toBe(401);
});

test("an import is previewed, and changes nothing until it is applied", async ({ desk, page }) => {
  const panel = page.getByRole("region", { name: "Import" });
  const list = page.getByRole("region", { name: "Users and groups" });
  await desk.signIn("admin", "/directory");
  await desk.press("Import");
  await desk.upload(`vehicle,${id("drone1")},Drone 1`);
  await expect(panel.getByRole("alert")).toContainText(/line 2.*Nothing was changed/i);

  await desk.upload(`user,${id("drone1")},Drone 1`, `user,${id("engine7")},Engine Seven`);
  await expect(panel).toContainText("Preview: 1 to add, 1 to change");
  await expect(panel).toContainText("name: Engine 7 → Engine Seven");
  await page.getByRole("searchbox").fill("drone");
  await expect(list).toContainText("No entries found");
  await desk.press("Apply these changes");
  await expect(panel).toContainText("Imported: 1 added, 1 changed");
  await expect(list).toContainText("Drone 1");

  const download = page.waitForEvent("download");
  await page.getByRole("link", { name: "Export CSV" }).click();
  await page.locator("[type=file]").setInputFiles(await (await download).path());
  await expect(panel).toContainText("Nothing to change");
});

test("an entry is added, never over another, and changed and removed", async ({ desk, page }) => {
  await desk.signIn("admin", "/directory");
  await page.getByRole("searchbox").fill("boat");
  await desk.press("Add entry");
  await desk.fill({ "MCPTT ID": id("engine7"), Name: "Boat 1" });
  await desk.press("Save");
  await expect(page.getByRole("alert")).toHaveText("MCPTT ID already belongs to Engine 7.");
  await desk.fill({ "MCPTT ID": "boat1@mcx.example" });
  await desk.press("Save");

  await desk.press("Edit Boat 1");
  await desk.fill({ Tags: "harbour, water" });
  await desk.press("Save");
  await expect(desk.rows.locator(".tag")).toHaveText(["harbour", "water"]);
  await desk.press("Edit Boat 1");
  await desk.press("Remove Boat 1");
  await desk.press("Confirm: remove Boat 1");
  await expect(page.getByText("No entries found")).toBeVisible();
});

test("the network check lists its steps, beside the documents", async ({ desk, page }) => {
  const check = page.getByRole("region", { name: "Network check" });
  await desk.signIn("admin", "/network");
  await desk.press("Run check");
  await expect(check.getByRole("alert")).toContainText("The check passed");
  await expect(check).toContainText(/registration.*Passed/);
  await desk.press("Fetch now");
  await expect(page.getByRole("region", { name: "Documents" })).toContainText(/User profile.*Up to date/);
});

test("everyone changes their own password", async ({ desk, page }) => {
  const password = "a longer one of my own";
  await desk.signIn("desk2");
  await desk.press("Desk 2");
  await desk.open("Password and tokens");
  await desk.fill({ "Current password": DEMO_PASSWORD, "New password": password, "Repeated password": "other" });
  await desk.press("Change password");
  await expect(page.getByRole("alert")).toContainText("must be the same");
  await desk.fill({ "Repeated password": password });
  await desk.press("Change password");
  await expect(page.getByRole("alert")).toContainText("Your password is changed");

  await desk.signOut();
  await desk.enterCredentials("desk2", password);
  await desk.ready();
});

test("sign-on is a link out of the console, and its failure is told in words", async ({ desk, page }) => {
  await page.route(/\/sign-on$/, (route) => route.fulfill({ json: { enabled: true, label: "County sign-on" } }));
  await page.goto(desk.url);
  await desk.open("County sign-on");
  await expect(page.getByRole("alert")).toHaveText("Single sign-on is not set up here.");
});
