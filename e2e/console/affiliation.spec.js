import { expect, id, test } from "./desk.js";

const groupsOfRadio = (desk) => desk.form.getByRole("button", { name: /as the target$/ });

test("a rejection for want of affiliation is mended by Affiliate and retry", async ({ desk }) => {
  await desk.signIn("desk1");
  await desk.ask("Ladder 2", "Hazmat", "Rejected", { check: false });
  await desk.latest.getByRole("button", { name: "Affiliate and retry" }).click();
  await expect(desk.latest).toContainText(/Ladder 2 to Hazmat.*Call placed/);
  expect(desk.posted).toMatchObject([{ verify_affiliation: false }, { verify_affiliation: true }]);

  await desk.compose("Ladder 2");
  await expect(groupsOfRadio(desk)).toContainText(["Fire Ops", "Hazmat"]);
});

test("a request that the check refuses can be sent without checking", async ({ desk }) => {
  await desk.signIn("desk2");
  await desk.ask("Ladder 2", "Hazmat", "Not sent");
  await desk.latest.getByRole("button", { name: "Send without checking" }).click();
  await expect(desk.latest).toContainText(/Rejected.*warning 120/);
  expect(desk.posted).toMatchObject([{ verify_affiliation: true }, { verify_affiliation: false }]);
  await expect(desk.latest.getByRole("button", { name: "Choose another group" })).toBeVisible();
});

test("F2 and a silent request go through the form before anyone is affiliated", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.askByApi("ladder2", "hazmat", { notify: false, note: "No answer" });
  await desk.latest.getByRole("button", { name: "Affiliate and retry" }).click();
  await expect(desk.summary).toContainText("no notice on the radio, after adding Hazmat to its groups.");
  await page.getByRole("button", { name: "Clear" }).click();

  await desk.askByApi("ladder2", "hazmat");
  await expect(desk.cards).toHaveText([/Rejected/, /Rejected/]);
  await page.keyboard.press("F2");
  await expect(desk.summary).toContainText("a notice on the radio, after adding Hazmat to its groups.");
  expect(desk.posted).toEqual([]);
});

test("a check shows its steps while it waits", async ({ desk }) => {
  await desk.signIn("desk1");
  await desk.compose("Patrol 22", "Police North");
  await desk.send();
  await expect(desk.latest.getByRole("listitem").first()).toContainText("Checking");
  await expect(desk.latest.getByRole("button", { name: "Send without checking" })).toBeVisible();
});

test("groups are live: of the radio, of a favourite, of the group and of the desk", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.compose("Ladder 2", "Hazmat");
  await page.getByRole("button", { name: "Favourite: Ladder 2" }).click();
  await expect(desk.form).toContainText("Not affiliated");
  const favourite = page.getByRole("group", { name: "Favourites" });
  const members = desk.form.locator(".names[title]");
  await desk.form.getByRole("button", { name: /^Radio.*Ladder 2/ }).click();

  await page.getByRole("button", { name: "Affiliate Ladder 2" }).click();
  await expect(favourite).toContainText("Fire Ops, Hazmat");
  await expect(members).toContainText("Ladder 2");
  await expect(desk.summary).toHaveText("Ask Ladder 2 to call Hazmat, with a notice on the radio.");

  await page.getByRole("button", { name: "Deaffiliate Ladder 2" }).click();
  await page.getByRole("button", { name: "Confirm: deaffiliate Ladder 2" }).click();
  await expect(groupsOfRadio(desk)).toHaveText([/Fire Ops/]);
  await expect(members).not.toContainText("Ladder 2");

  await page.getByRole("button", { name: "Join with this desk" }).click();
  await desk.press("More for the group Hazmat");
  await desk.press("Remove from the board Hazmat");
  await desk.press("Confirm: remove from the board Hazmat");
  await expect(desk.tiles).toHaveCount(0);
  await expect(page.getByRole("button", { name: "Join with this desk" })).toBeVisible();
});

test("a lost socket shows as not known, until it is back", async ({ desk, page }) => {
  let isCut = false;
  let current;
  await page.routeWebSocket(/\/live$/, (socket) => {
    current = socket;
    if (isCut) socket.close();
    else socket.connectToServer();
  });
  await desk.signIn("desk1");
  await desk.compose("Ladder 2", "Fire Ops");
  await expect(groupsOfRadio(desk)).toHaveText([/Fire Ops/]);

  isCut = true;
  await current.close();
  await expect(desk.form).toContainText("Not known. The connection to the gateway is lost.");
  await expect(groupsOfRadio(desk)).toHaveCount(0);
  await expect(desk.summary).toContainText("if need be");
  isCut = false;
  await expect(groupsOfRadio(desk)).toHaveText([/Fire Ops/]);
});

test("the network's documents disable a preconfigured group, and name the priorities", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.compose("Engine 7");
  await expect(page.getByLabel("Priority").getByRole("option").nth(1)).toHaveText("Normal (mcpttp.4)");
  await desk.search.fill(id("mutual-aid"));
  await expect(desk.options).toHaveText([/Preconfigured use only/]);
  await expect(desk.options).toBeDisabled();
  await page.keyboard.press("Enter");
  await expect(desk.summary).toContainText("to call a group");
});
