import { expect, test } from "./headset.js";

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
