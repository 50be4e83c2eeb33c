import { expect, id, test } from "./headset.js";

async function choose(page, ...names) {
  for (const name of names) {
    await page.getByRole("searchbox").fill(name);
    await page.keyboard.press("Enter");
    await expect(page.getByRole("button", { name: `${name} is chosen` })).toBeVisible();
  }
}

async function pressInTurnOf(page, name, key) {
  await expect(page.getByRole("status", { name: "Whose turn" })).toContainText(new RegExp(`${name}.*Call placed`));
  await expect(page.getByRole("button", { name: "Heard", exact: true })).toBeEnabled();
  await page.keyboard.press(key);
}

test.beforeEach(({ headset }) => headset.signIn("desk1", "/roll-call"));

test("each radio calls the desk in turn, and a mark hangs up before the next", async ({ desk, headset, page }) => {
  await choose(page, "Engine 7", "Medic 4");
  await page.getByLabel("Priority").selectOption("mcpttp.3");
  await page.getByLabel("Answer mode").selectOption("Forced answer");
  await desk.press("Start");
  await expect(headset.calls).toHaveText([/Engine 7/]);
  await pressInTurnOf(page, "Engine 7", "Alt+h");
  await expect(headset.calls).toHaveText([/Medic 4/]);
  await expect(headset.talk).toContainText("to Medic 4");
  await headset.expectWarningAtSignOut("1 live call and a roll call under way");
  await pressInTurnOf(page, "Medic 4", "Alt+n");
  await expect(headset.calls).toHaveCount(0);
  await expect(desk.rows).toHaveText([/Call placed.*Heard from/, /Call placed.*Not heard from/]);

  await desk.open("History");
  await page.getByRole("link", { name: /^Engine 7/ }).click();
  await expect(page.getByRole("region", { name: "Request details" })).toContainText(/mcpttp\.3.*Forced answer/s);
  await expect(page.getByRole("region", { name: "What happened" })).toContainText(/Answered.*Lasted/s);
  await expect(page.getByRole("list", { name: "SIP messages" })).toContainText(/received INVITE.*sent BYE/s);
});

test("one after another by keyboard, across a reload, and again for those not heard", async ({ desk, page }) => {
  await choose(page, "Engine 7", "Medic 4", "Engine 9");
  await page.getByLabel("Each radio calls").selectOption("Fire Ops");
  await page.reload();
  await desk.ready();
  await expect(page.getByText("Ask 3 radios to call Fire Ops, one after another")).toBeVisible();
  await page.keyboard.press("Control+Enter");

  await expect(desk.rows).toHaveText([/Call placed.*Not heard from/, /Not asked yet/, /Not asked yet/]);
  await pressInTurnOf(page, "Engine 7", "Alt+h");
  await expect(desk.rows.first()).toContainText("Heard from");
  await page.reload();
  await pressInTurnOf(page, "Medic 4", "Alt+n");
  await expect(page.getByText("Finished")).toBeVisible();
  await expect(desk.rows).toHaveText([
    /Engine 7.*Call placed.*Heard from/,
    /Medic 4.*Call placed.*Not heard from/,
    /Engine 9.*Failed.*Not heard from/,
  ]);

  await desk.press("Repeat for those not heard from");
  await desk.press("Confirm: repeat for those not heard from");
  await expect(desk.rows).toHaveText([/Medic 4/, /Engine 9/]);
  await pressInTurnOf(page, "Medic 4", "Alt+s");
  await expect(desk.rows.last()).toContainText("Never asked");
  await desk.press("Mark as heard Engine 9");
  await expect(desk.rows.last()).toContainText("Heard from");
  await desk.press("Unmark Engine 9");
  await expect(desk.rows.last()).toContainText("Not heard from");

  await desk.signOut();
  await desk.signIn("supervisor", "/roll-call");
  await page.getByRole("link", { name: /^3 radios.*desk1/ }).click();
  await expect(desk.rows).toHaveText([/Engine 7.*Heard from/, /Medic 4/, /Engine 9/]);
  await expect(page.getByRole("main").getByRole("button")).toHaveCount(0);
});

test("a tag is called at a pace, and a group by its members", async ({ desk, page }) => {
  for (const [whom, name] of [["A tag", "fire"], ["A group", "Fire Ops"]]) {
    await page.getByRole("radio", { name: whom }).check();
    await choose(page, name);
    await page.getByLabel("Each radio calls").selectOption("Fire Ops");
    await page.getByLabel("Pace").selectOption("One every 1 s");
    await desk.press("Start");
    await expect(page.getByRole("heading", { name, exact: true })).toBeVisible();
    await expect(desk.rows.nth(1)).not.toContainText("Not asked yet");
    await expect(page.getByText("One roll call runs at a time.")).toBeVisible();
    await desk.press("Stop");
    await expect(page.getByText("Stopped")).toBeVisible();
    await expect(page.getByText("Heard from0 of")).toBeVisible();
  }
});

test("a start whose answer is lost has a key, and is not sent again", async ({ desk, page }) => {
  const keys = [];
  await page.route("**/api/v1/batches", async (route) => {
    keys.push(route.request().headers()["idempotency-key"]);
    await route.fetch();
    await route.abort();
  });
  await choose(page, "Engine 7");
  await page.getByLabel("Each radio calls").selectOption("Fire Ops");
  await desk.press("Start");
  await expect(page.getByRole("alert")).toContainText("The change that you asked for may have been made all the same.");
  await expect(desk.rows).toHaveText([/Engine 7.*Call placed/]);
  expect(keys).toEqual([expect.stringMatching(/\w/)]);
});

test("it follows the dispatcher to other screens, and F2 repeats their own request", async ({ desk, headset, page }) => {
  await desk.askByApi("ladder2", "fire-ops");
  await choose(page, "Engine 7", "Medic 4");
  await page.getByLabel("Each radio calls").selectOption("Hazmat");
  await expect(page.getByText("This desk is not on Hazmat. It joins the group first")).toBeVisible();
  await expect(page.getByLabel("Each radio calls")).not.toContainText("Mutual Aid");
  await desk.press("Start");
  await desk.open("Dispatch");
  const strip = page.getByRole("region", { name: "Running roll call" });
  await expect(strip).toContainText(/2 radios: 0 of 2 heard.*Engine 7.*Call placed/s);
  await headset.hearsRadio();
  await page.keyboard.press("F2");
  await expect.poll(() => desk.posted).toMatchObject([{ remote_user: id("ladder2") }]);
  await page.keyboard.press("Alt+s");
  await expect(strip).toBeHidden();
});

test("quick marks on a slow link are all stored, its buttons fit a small screen, and it comes due again", async ({ desk, headset, page }) => {
  await page.setViewportSize({ width: 1024, height: 768 });
  const users = ["engine7", "medic4", "ladder2"].map(id);
  await headset.post("/batches", { users, checklist: true, remind_after_s: 1 });
  const release = await desk.holdAnswers("**/heard");
  for (const name of ["Engine 7", "Medic 4", "Ladder 2"]) {
    const mark = page.getByRole("button", { name: `Mark as heard ${name}` });
    await expect(mark).toBeInViewport({ ratio: 1 });
    await mark.click();
  }
  release();
  await expect(page.getByText("Heard from3 of 3")).toBeVisible();
  await expect(page.getByText("Finished")).toBeVisible();

  const reminder = page.getByRole("region", { name: "Reminder" });
  await reminder.getByRole("button", { name: "Take it again" }).click();
  await desk.press("Confirm: take it again");
  await expect(page.getByText("Heard from0 of 3")).toBeVisible();
  for (let count = 0; count < 4; count++) {
    const { items } = await (await page.request.get(`${desk.url}/api/v1/batches`)).json();
    await headset.post(`/batches/${items[0].id}/stop`);
    await headset.post("/batches", { users, checklist: true });
  }
  await page.getByRole("link", { name: "Older" }).click();
  await expect(page.getByText("Heard from3 of 3")).toBeVisible();
});
