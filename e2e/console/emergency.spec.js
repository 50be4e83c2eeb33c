import { DEMO_PASSWORD } from "../support/index.js";
import { expect, id, test } from "./headset.js";

async function setRights(apiOf, account, rights) {
  const admin = await apiOf("admin");
  await expect(await admin.patch(`accounts/${account}`, { data: { rights } })).toBeOK();
}

test("an emergency is acknowledged, heard, cancelled, and found by the supervisor", async ({ desk, headset, page }) => {
  await headset.signIn("desk1", "/training");
  await desk.press("Mute outcome sounds");
  await desk.press("Start the drill");
  await expect(headset.alerts).toHaveText([/Emergency Engine 7 Fire Ops.*° [NS], .*° [EW]/]);
  await headset.expectAlarms(1);
  await page.reload();
  await headset.expectAlarms(1);
  await headset.settled();

  await page.keyboard.press("F8");
  await expect(headset.alerts).toContainText("Acknowledged by desk1");
  await headset.expectAlarms(0);
  await page.keyboard.press("F9");
  await headset.hearsRadio();
  await expect(page.getByRole("region", { name: "In the user's hand" })).toContainText("Desk 1 asked this radio to call Desk 1.");
  await expect(page.getByRole("region", { name: "For the instructor only" })).toContainText(/Its user was told.*Automatic answer/);
  await desk.press("Leave the call with Engine 7");
  await desk.press("Cancel alert of Engine 7");
  await desk.press("Confirm: cancel alert of Engine 7");
  await expect(headset.banner).toBeHidden();

  await desk.signOut();
  await desk.signIn("supervisor", "/history");
  await expect(desk.rows).toHaveText([/Engine 7.*Cancel of an alert.*Alert cancelled/, /Engine 7/, /Engine 7/]);
  // F9 sends two requests at once, in either order.
  for (const words of [/Private call.*Call placed/, /Locate Located/]) await expect(desk.rows.filter({ hasText: words })).toHaveCount(1);
  await desk.open("Calls");
  await expect(desk.rows).toHaveText([/desk1.*Engine 7.*Remotely initiated.*Ended/]);
  await desk.open("Emergency alerts");
  await expect(desk.rows).toHaveText([/Engine 7.*Fire Ops.*Over.*By desk1/]);
});

test("of several alerts the keys stay on the one just acknowledged, and its group is marked", async ({ desk, headset, page }) => {
  await headset.signIn();
  for (const [radio, words] of [["engine7", "Engine 7"], ["medic4", "+1 more Waiting: Medic 4"], ["ladder2", "+2 more"]]) {
    await headset.radio(radio, "raise_alert");
    await expect(headset.banner).toContainText(words);
  }
  await desk.compose("Engine 9");
  await expect(desk.options.filter({ hasText: "fire-ops@" })).toContainText("Emergency");

  await page.keyboard.press("F8");
  await expect(headset.banner).toContainText("3 emergencies, 2 not acknowledged");
  await headset.expectAlarms(1);
  await page.keyboard.press("F10");
  await expect(headset.talk).toContainText("to Fire Ops");
  await page.keyboard.press("F8");
  await page.keyboard.press("F9");
  await expect(headset.call("Medic 4")).toBeVisible();
});

test("a supervisor silences an alert only for themselves, and only until it moves", async ({ desk, headset, browser }) => {
  const other = await browser.newPage();
  await other.request.post(`${desk.url}/api/v1/session`, {
    data: { name: "desk1", password: DEMO_PASSWORD },
    headers: { origin: desk.url },
  });
  await other.goto(desk.url);
  await expect(other.getByText("Network ready")).toBeVisible();
  await desk.signIn("supervisor");
  await headset.radio("engine7", "raise_alert");
  await headset.expectAlarms(1);
  await desk.press("Silence here for Engine 7");
  await headset.expectAlarms(0);
  await expect(other.getByRole("button", { name: "Acknowledge" })).toBeEnabled();
  await expect(headset.alerts).toContainText("At desk1, desk2 (nobody there)");

  await headset.radio("engine7", "set_groups", { groups: [id("hazmat")] });
  await expect(async () => {
    await headset.radio("engine7", "raise_alert");
    await expect(headset.alerts).toContainText("Hazmat", { timeout: 1000 });
  }).toPass();
  await headset.expectAlarms(1);
  await other.close();
  await expect(headset.alerts).toContainText("desk1 (nobody there)");
});

test("without the right, Cancel alert is disabled and says why", async ({ apiOf, headset, page }) => {
  await headset.signIn();
  await setRights(apiOf, "desk1", []);
  await headset.radio("engine7", "raise_alert");
  const cancel = page.getByRole("button", { name: "Cancel alert" });
  await expect(cancel).toBeDisabled();
  await expect(cancel).toHaveAccessibleDescription("Your account has no right to cancel alerts.");
});

test("call-backs queue by urgency, and go when called or dismissed", async ({ desk, headset, page }) => {
  await headset.signIn();
  const queue = page.getByRole("region", { name: "Call-backs" });
  await headset.radio("engine7", "ask_for_call_back", { desk: id("desk1"), urgency: "low" });
  await headset.radio("medic4", "ask_for_call_back", { desk: id("desk1"), urgency: "high" });
  await expect(queue).toContainText(/Medic 4.*High urgency.*Engine 7.*Low urgency/);
  await desk.press("Call Medic 4");
  await expect(queue).toContainText("1 waiting");
  await desk.press("Dismiss Engine 7");
  await expect(queue).toBeHidden();
  await desk.open("Calls");
  await desk.open("Call-backs");
  await expect(desk.rows).toHaveText([/Medic 4.*Called/, /Engine 7.*Dismissed/]);
});

test("the form asks for a call-back and changes a selected group, and shows a position", async ({ apiOf, desk, headset, page }) => {
  await headset.signIn();
  await setRights(apiOf, "desk1", ["call-back", "cancel-call-back", "change-selected-group", "view-affiliation", "change-affiliation"]);
  await desk.compose("Ladder 2");
  await headset.radio("ladder2", "report_position");
  await expect(desk.form).toContainText(/Position.*° [NS]/);
  await page.getByRole("radio", { name: "Call-back" }).check();
  await page.getByRole("radio", { name: "High" }).check();
  await expect(desk.summary).toHaveText("Ask Ladder 2 to call you back, with high urgency.");
  await desk.send();
  await expect(desk.latest).toContainText(/Call-back asked.*High urgency/);
  await desk.press("Cancel call-back");
  await expect(desk.latest).toContainText("Call-back cancelled");

  await desk.compose("Ladder 2");
  await page.getByRole("radio", { name: "Select group" }).check();
  await desk.compose("Hazmat");
  await expect(desk.summary).toHaveText("Ask Ladder 2 to make Hazmat its selected group, after adding Hazmat to its groups.");
  await desk.send();
  await expect(desk.latest).toContainText("Group selected");
});

test("another desk's request is told, and changes the selected group but not the key's target", async ({ apiOf, desk, headset }) => {
  await headset.signIn();
  await headset.post("/affiliations", { user: id("desk1"), group: id("ems"), affiliated: true });
  await setRights(apiOf, "desk2", ["change-selected-group"]);
  const other = await apiOf("desk2");
  const data = { kind: "selected-group", remote_user: id("desk1"), target: id("ems") };
  await expect.poll(async () => (await other.post("requests", { data })).status()).toBe(202);
  await expect(headset.notices).toContainText("asked this desk");
  await expect(desk.tile("EMS")).toContainText("Home group");
  await expect(headset.talk).toContainText("Choose a group or a call");
  await desk.open("Calls");
  await desk.open("From other desks");
  await expect(desk.rows).toHaveText([/Done/]);
});
