// PostgreSQL goes away under a working desk.

import { test as base } from "./control-room.js";
import { startStoppablePostgres } from "./database.js";
import { DESK_HERTZ, expect, id } from "./headset.js";

const test = base.extend({
  postgres: async ({}, use) => {
    const postgres = await startStoppablePostgres();
    await use(postgres);
    await postgres.remove();
  },
  storage: ({ postgres }, use) => use(postgres.settings),
});

const outageNotice = (page) => page.getByRole("alert").filter({ hasText: "The database is away" });

async function read(desk, path) {
  const response = await desk.page.request.get(`${desk.url}/api/v1${path}`);
  await expect(response).toBeOK();
  return response.json();
}

test("without its database a reloaded desk answers an alert, and all of it is recorded after a restart", async ({ demo, desk, headset, page, postgres, radios }) => {
  await headset.signIn();
  await postgres.crash();
  await expect(outageNotice(page)).toHaveText(/Alerts and calls work. Requests cannot be sent/);
  await page.reload();
  await desk.ready();
  await expect(outageNotice(page)).toBeVisible();
  await headset.settled();

  const began = Date.now();
  await radios.raiseAlert("engine7");
  await expect(headset.alerts).toHaveText([/Emergency Engine 7.*45.00000° N/]);
  await headset.expectAlarms(1);
  await page.keyboard.press("F8");
  await expect(headset.alerts).toContainText("Acknowledged by desk1");
  await headset.expectAlarms(0);

  await desk.press("Call the radio for Engine 7");
  await expect(headset.call("Engine 7")).toContainText("Nobody is talking");
  await page.keyboard.down("F4");
  await expect(headset.call("Engine 7")).toContainText("You are talking");
  await headset.speaks();
  await page.keyboard.up("F4");
  // The simulated radio plays back what it has heard.
  await headset.hears(DESK_HERTZ);
  await desk.press("Leave the call with Engine 7");
  await expect(headset.bar).toContainText("No calls");
  await expect(headset.notices).toBeEmpty();

  await demo.kill();
  const killed = Date.now();
  await expect(desk.network).toHaveText("Connection lost");
  const earlierLog = demo.log;
  const restarted = demo.start();
  await expect.poll(() => demo.log.slice(earlierLog.length)).toContain("waiting for the database");
  await postgres.start();
  await restarted;
  await desk.ready();
  await expect(outageNotice(page)).toHaveCount(0);
  await expect(headset.alerts).toHaveText([/Engine 7.*Acknowledged by desk1/]);
  await desk.open("Calls");
  await expect(desk.rows).toHaveText([/desk1.*Engine 7.*Outgoing private call.*Ended/]);
  await desk.open("Emergency alerts");
  await expect(desk.rows).toHaveText([/desk1.*Engine 7.*Active.*By desk1/]);

  const [[alert], [call]] = [(await read(desk, "/alerts")).items, (await read(desk, "/calls")).items];
  expect(call).toMatchObject({ target: id("engine7"), cause: { code: "left" } });
  const recorded = [alert.raised_at, alert.acknowledged_at, call.created_at, call.answered_at, call.ended_at];
  const times = [began, ...recorded.map(Date.parse), killed];
  expect(times).toEqual(times.toSorted((one, other) => one - other));

  const supervisor = await demo.addAccount("supervisor", { role: "supervisor" });
  const log = (await supervisor.get("/audit")).items.filter(({ type }) => /^(alert|call)\./.test(type));
  expect(log.map(({ message }) => message).reverse()).toEqual([
    "The emergency alert of Engine 7 is active.",
    "The emergency alert of Engine 7 is active, and acknowledged at desk1.",
    expect.stringContaining("call with Engine 7: ringing"),
    expect.stringContaining("call with Engine 7: active"),
    expect.stringContaining("call with Engine 7: ended"),
  ]);
});

test("an outage stops requests and nothing else, and the screen fills in by itself afterwards", async ({ desk, headset, page, postgres }) => {
  await headset.signIn();
  await desk.compose("Engine 7");
  await page.getByRole("button", { name: "Favourite: Engine 7" }).click();
  await desk.compose("Medic 4");
  await desk.send();
  await expect(desk.latest).toContainText(/Engine 7 to Medic 4.*Call placed/);

  await postgres.crash();
  await expect(outageNotice(page)).toBeVisible();
  await expect(desk.cards).toHaveCount(1);
  await page.reload();
  await desk.ready();
  await expect(desk.live).toContainText("Waiting for the database");
  await expect(page.getByRole("alert")).toHaveText([/The database is away/]);
  await desk.compose("Ladder 2", "Medic 4");
  await expect(desk.sendButton).toBeDisabled();
  await expect(desk.form).toContainText("Requests cannot be sent while the database is away.");

  await desk.press("Call Ladder 2 from this desk");
  await expect(headset.call("Ladder 2")).toContainText("Nobody is talking");
  await desk.press("Leave the call with Ladder 2");
  await expect(headset.bar).toContainText("No calls");

  // No event can say that this call has failed, and the dispatcher is told all the same.
  await headset.post("/calls", { kind: "private", target: id("brush6") });
  await expect(headset.notices).toContainText(/The call to brush6\S* failed/);

  await postgres.start();
  await expect(outageNotice(page)).toHaveCount(0);
  await expect(desk.cards).toHaveText([/Engine 7 to Medic 4.*Call placed/]);
  await expect(desk.live).not.toContainText("Waiting for the database");
  await expect(page.getByRole("listbox").getByRole("group", { name: "Favourites" })).toContainText("Engine 7");
  await expect(headset.notices.locator(".notice")).toHaveText([/The call to brush6\S* failed\. \w/]);
  await desk.send();
  await expect(desk.latest).toContainText(/Ladder 2 to Medic 4.*Call placed/);
});
