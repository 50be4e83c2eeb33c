import { DESK_HERTZ, RADIO_HERTZ, expect, id, test } from "./headset.js";

test('"Call me" hears the radio and talks back, and nothing is sent with the key up', async ({ desk, headset, page }) => {
  await headset.signIn();
  await headset.callMe("Engine 7");
  expect(desk.posted).toMatchObject([{ kind: "private", target: id("desk1"), commencement: "auto" }]);
  await expect(headset.call("Engine 7")).toContainText("Remotely initiated");
  await expect(desk.latest).toContainText(/Engine 7 to Desk 1.*Call placed/);
  expect(headset.sent).toEqual([]);
  expect(await headset.moments(DESK_HERTZ)).toBe(0);

  await expect(desk.search).toBeFocused();
  await page.keyboard.down("Space");
  await expect(headset.call("Engine 7")).toContainText("You are talking");
  await headset.speaks();
  await page.keyboard.up("Space");
  await headset.hears(DESK_HERTZ);
  await headset.settled();
  expect(headset.sent.join(" ")).toMatch(/^press (sound )+key_up$/);
  await expect(desk.search).toHaveValue("");

  await desk.latest.getByRole("link", { name: "Its call" }).click();
  await expect(desk.rows).toHaveText([/Engine 7.*In progress/]);
  await desk.press("Leave the call with Engine 7");
  await expect(desk.rows).toHaveText([/The desk left the call/]);
  await expect(headset.bar).toContainText("No calls");
});

test("typing a space never talks, and talking presses no button", async ({ desk, headset, page }) => {
  await headset.signIn();
  await headset.callMe("Engine 7");
  await page.keyboard.type("medic 4");
  await expect(desk.search).toHaveValue("medic 4");
  await page.keyboard.press("Enter");
  await desk.note.pressSequentially(" no answer ");
  await headset.settled();
  expect(headset.sent).toEqual([]);

  await expect(headset.talk.getByText("F4")).toBeVisible();
  await page.keyboard.down("F4");
  await expect(headset.talk).toContainText("Talking");
  await page.keyboard.up("F4");

  await page.getByRole("button", { name: "Leave the call" }).focus();
  await page.keyboard.down("Space");
  await expect(headset.talk).not.toContainText("Hold to talk");
  await page.keyboard.up("Space");
  await headset.settled();
  await expect(headset.calls).toHaveCount(1);
});

test("a lost focus, pointer or gateway lets go of the key, and a lost call says why", async ({ demo, headset, page }) => {
  await headset.signIn();
  await headset.callMe("Engine 7");
  for (const lose of [
    () => page.evaluate(() => dispatchEvent(new Event("blur"))),
    () => page.evaluate(() => document.dispatchEvent(new Event("visibilitychange", { bubbles: true }))),
    () => headset.talk.dispatchEvent("pointercancel"),
    () => demo.kill(),
  ]) {
    await headset.talk.hover();
    await page.mouse.down();
    await expect(headset.talk).not.toContainText("Hold to talk");
    await lose();
    await expect(headset.talk).toContainText("Hold to talk");
    await page.mouse.up();
  }
  expect(headset.sent.filter((type) => type === "key_up").length).toBeGreaterThanOrEqual(3);
  await expect(headset.trouble).toContainText("You cannot hear or talk to Engine 7. Voice is cut off");
  await expect(headset.calls).toHaveCount(0);
  await demo.start();
  await expect(headset.trouble).toBeEmpty();
  await expect(headset.notices).toHaveText(/^The call with Engine 7 has ended\. The gateway [^.]*\.$/);
  await expect(headset.bar).toContainText("No calls");
});

test("a call that dies with its gateway during a reload is told of all the same", async ({ desk, demo, headset, page }) => {
  await headset.signIn();
  await headset.callMe("Engine 7");
  await page.goto(`${desk.url}/healthz`);
  await demo.kill();
  await demo.start();
  await page.goto(`${desk.url}/calls`);
  await expect(headset.notices).toContainText("The call with Engine 7 has ended. The gateway");
  await expect(desk.rows).toHaveText([/Engine 7.*Ended/]);
});

test("a new call never takes the key, and a muted one is not heard", async ({ desk, headset, page }) => {
  await headset.signIn();
  await headset.callMe("Engine 7");
  await page.keyboard.down("Space");
  await desk.askByApi("medic4", "desk1", { kind: "private", commencement: "auto" });
  await expect(headset.call("Medic 4")).toContainText("Nobody is talking");
  await expect(headset.talk).toContainText("to Engine 7");
  await page.keyboard.up("Space");
  await headset.call("Medic 4").getByRole("button", { name: /^Medic 4/ }).click();
  await expect(headset.talk).toContainText("to Medic 4");

  await desk.press("Leave the call with Engine 7");
  await expect(headset.calls).toHaveCount(1);
  await desk.press("Mute Medic 4");
  await headset.settled();
  await headset.forget();
  await headset.radio("medic4", "talk");
  await headset.showsTalker("Medic 4");
  await expect(headset.call("Medic 4")).toContainText("Nobody is talking");
  expect(await page.evaluate(() => window.sound.pitches)).toEqual([]);
});

test("of two tabs one has the audio, and the other can take it", async ({ desk, headset, page, context }) => {
  await headset.signIn();
  const other = await context.newPage();
  await other.goto(desk.url);
  await expect(other.getByText("audio is in another tab")).toBeVisible();
  await other.getByRole("button", { name: "Take the audio" }).click();
  await expect(headset.trouble).toContainText("audio is in another tab");

  await page.bringToFront();
  await desk.compose("Engine 7");
  await desk.press("Call me");
  await headset.showsTalker("Engine 7");
  await expect(headset.call("Engine 7")).toContainText("Nobody is talking");
  await expect(headset.talk).toBeDisabled();
  expect(await headset.moments(RADIO_HERTZ)).toBe(0);

  await other.close();
  await expect(headset.talk).toBeEnabled();
  await headset.radio("engine7", "talk");
  await headset.hearsRadio();
});

test("a reload in mid-call keeps the call, and drops the key", async ({ headset, page }) => {
  await headset.signIn();
  await headset.callMe("Engine 7");
  await page.keyboard.down("Space");
  await expect(headset.talk).toContainText("Talking");
  await page.reload();
  await expect(headset.call("Engine 7")).toContainText("Nobody is talking");
  await expect(headset.talk).toContainText("Hold to talk");
  await page.keyboard.up("Space");
  await page.getByRole("heading", { name: "Directory" }).click();
  await expect(async () => headset.radio("engine7", "talk")).toPass();
  await headset.hearsRadio();
});

test("with automatic answer off a call rings, and a missed one can be called back", async ({ desk, headset, page }) => {
  await headset.signIn();
  await desk.press("Sound settings");
  const automatic = page.getByRole("checkbox", { name: "Answer calls automatically" });
  await automatic.click();
  await expect(automatic).not.toBeChecked();
  await page.keyboard.press("Escape");

  await headset.radio("medic4", "call", { target: id("desk1") });
  await headset.expectAlarms(1);
  await desk.press("Answer Medic 4");
  await headset.hearsRadio();
  await headset.expectAlarms(0);

  await headset.radio("engine7", "call", { target: id("desk1") });
  await expect(headset.call("Engine 7")).toContainText("Ringing");
  await headset.radio("engine7", "hang_up");
  await expect(headset.notices).toContainText("Missed a call from Engine 7");
  await desk.open("Calls");
  await desk.open("Missed");
  await desk.press("Call back Engine 7");
  await expect(headset.talk).toContainText("to Engine 7");
});

test("a desk that will not hear a group call is told, and can join it", async ({ desk, headset }) => {
  await headset.signIn();
  await desk.compose("Engine 7", "Fire Ops");
  await expect(desk.form).toContainText("Will not hear the call");
  await desk.send();
  await desk.press("Join the call");
  await expect(headset.talk).toContainText("to Fire Ops");
  await expect(desk.latest.getByRole("button", { name: "Join the call" })).toHaveCount(0);
});

test("a call that fails says why", async ({ desk, headset }) => {
  await headset.signIn();
  await desk.compose("Brush 6");
  await desk.press("Call Brush 6 from this desk");
  await expect(headset.notices).toContainText("The call to Brush 6 failed.");
});

test("sound that the browser holds back is told of, and a click frees it", async ({ desk, headset, page }) => {
  await headset.signIn();
  await page.evaluate(() => window.sound.context.suspend());
  await expect(headset.trouble).toContainText("holds sound back");
  await desk.press("Turn sound on");
  await expect(headset.trouble).toBeEmpty();
  await headset.callMe("Engine 7");
});
