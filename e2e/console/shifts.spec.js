// People and programs at desks: taking one, handing it over, and acting for it.

import { DEMO_PASSWORD } from "../support/index.js";
import { expectAccessible } from "./axe.js";
import { DESK_HERTZ, expect, id, test } from "./headset.js";

async function openDesks(page) {
  await page.locator("[popovertarget=account-menu]").click();
  await page.getByRole("link", { name: "Desks and handover" }).click();
}

test("a relief takes over in mid-mayday, with the alert, the call, the timer and a note, on the same sockets", async ({ apiOf, desk, headset, page }) => {
  const sockets = [];
  page.on("websocket", (socket) => sockets.push(socket));
  await headset.signIn();
  await desk.monitor("EMS");
  await headset.post("/timers", { users: [id("medic4")], interval_s: 600 });
  await headset.radio("engine7", "raise_alert");
  await headset.alerts.getByRole("button", { name: /^Call me/ }).click();
  await headset.hearsRadio();
  await expect(headset.call("Engine 7")).toContainText("Nobody is talking");

  await openDesks(page);
  await desk.fill({ "Note for the next shift": "Engine 7 is on the <b>second</b> floor" });
  await desk.press("Leave the note");
  await desk.fill({ "Relief’s account": "relief", "Relief’s password": "not the password" });
  await desk.press("Hand over");
  await expect(page.getByRole("region", { name: "Handover", exact: true })).toContainText("The name or the password is wrong.");
  await expectAccessible(page);
  await desk.fill({ "Relief’s password": DEMO_PASSWORD });
  await desk.press("Hand over");

  await expect(page.locator("[popovertarget=account-menu]")).toHaveText("Desk 1 · Relief dispatcher");
  await expect(desk.tile("EMS")).toBeVisible();
  await expect(headset.alerts).toHaveText([/Engine 7.*Acknowledged by desk1/]);
  const note = page.getByRole("region", { name: "Handover note" });
  await expect(note).toContainText(/Note from Desk 1.*Engine 7 is on the <b>second<\/b> floor/);
  await headset.holding("F4", () => headset.speaks());
  await headset.hears(DESK_HERTZ);
  expect(sockets.map((socket) => socket.isClosed())).toEqual([false, false, false]);
  await desk.press("I have read it");
  await expect(note).toBeHidden();

  const supervisor = await apiOf("supervisor");
  const read = async (path) => (await supervisor.get(path)).json();
  expect((await read("board")).timers).toMatchObject([{ dispatcher: "desk1" }]);
  expect((await read("calls")).items).toMatchObject([{ dispatcher: "desk1", state: "active" }]);
  await expect.poll(async () => (await read("shifts")).items).toMatchObject([
    { desk: "desk1", operator: "relief", ended_at: null },
    { desk: "desk1", operator: "desk1", ended_at: expect.any(String) },
  ]);
});

test("a person takes a desk, is passed an alert there, and shows on the supervisor's screen", async ({ apiOf, browser, desk, headset, page }) => {
  await page.goto(desk.url);
  await desk.enterCredentials("relief", DEMO_PASSWORD);
  await expect(page.getByRole("alert")).toContainText("You are at no desk");
  await desk.press("Take Desk 2");
  await desk.ready();
  await expect(desk.search).toBeVisible();

  const storageState = await (await apiOf("desk1")).storageState();
  const colleague = await browser.newPage({ storageState });
  await colleague.goto(desk.url);
  await headset.radio("engine7", "raise_alert");
  await colleague.getByRole("button", { name: /^Acknowledge/ }).click();
  await colleague.getByRole("button", { name: "Pass the alert of Engine 7" }).click();
  await expect(colleague.getByRole("dialog")).toContainText("Desk 2Relief dispatcher");
  await expectAccessible(colleague);
  await colleague.getByRole("button", { name: "Pass to Desk 2" }).click();
  await expect(headset.alerts).toHaveText([/Engine 7.*Passed to desk2/]);
  await headset.expectAlarms(1);
  await page.keyboard.press("F8");
  await expect(colleague.getByRole("region", { name: "Emergencies" })).toContainText("Acknowledged by desk2");

  await desk.open("History");
  await desk.signOut();
  await desk.enterCredentials("supervisor", DEMO_PASSWORD);
  await desk.open("Desks");
  await expect(page.getByRole("region", { name: "Desks" }).locator("tbody tr")).toHaveText([/Desk 1.*Desk 1since/, /Desk 2.*Nobody there/]);
  await expect(page.getByRole("region", { name: "Shifts" })).toContainText("desk2Relief dispatcher");
  await expectAccessible(page);
  await colleague.close();
});

test("a service account's request shows on the desk with its reason, and F2 does not repeat it", async ({ apiOf, desk, headset, page }) => {
  await headset.signIn();
  await desk.open("History");
  const data = { kind: "group", desk: "desk1", remote_user: id("ladder2"), target: id("hazmat"), note: "LONE WORKER TIMER EXPIRED" };
  await expect(await (await apiOf("cad")).post("requests", { data })).toBeOK();
  await expect(headset.notices).toHaveText("cad sent a request from this desk. Group call: Ladder 2. Reason: LONE WORKER TIMER EXPIRED");
  await desk.open("Dispatch");
  await expect(desk.latest).toContainText(/Ladder 2.*Rejected.*Sent by cadLONE WORKER TIMER EXPIRED/);
  await page.keyboard.press("F2");
  await headset.settled();
  expect(desk.posted).toEqual([]);
  await expect(desk.summary).toContainText("Ask a radio");

  await desk.signOut();
  await desk.signIn("supervisor");
  await expect(desk.rows).toHaveText([/LONE WORKER TIMER EXPIREDcad at desk1/]);
});

test("the next person starts on their own first screen", async ({ desk, page }) => {
  await desk.signIn("desk1", "/history?state=failed");
  await desk.signOut();
  await desk.enterCredentials("desk2", DEMO_PASSWORD);
  await expect(desk.search).toBeVisible();
  await expect(page).toHaveURL(`${desk.url}/`);
});
