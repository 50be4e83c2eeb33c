import { expect, id, test } from "./headset.js";

test("an emergency call without an alert alarms, and is heard on a group that was muted", async ({ desk, headset, page }) => {
  await headset.signIn();
  await desk.monitor("EMS");
  await headset.radio("medic2", "call", { target: id("ems") });
  await desk.press("Mute EMS");
  await expect(desk.tile("EMS")).toContainText(/ago.*Muted/);
  await headset.radio("medic2", "hang_up");
  await expect(desk.tile("EMS")).not.toContainText("in call");
  await headset.forget();

  await headset.radio("medic1", "call", { target: id("ems"), condition: "emergency" });
  await expect(headset.alerts).toHaveText([/Emergency call Medic 1 EMS/]);
  await headset.expectAlarms(1);
  await headset.hearsRadio();
  await page.keyboard.press("F10");
  await headset.expectAlarms(0);
  await expect(headset.talk).toContainText("to EMS");
  await headset.expectWarningAtSignOut("1 emergency and 1 live call");
  await desk.open("Calls");
  await expect(desk.rows).toHaveText([/Emergency.*from Medic 1/, /^(?!.*Emergency).*from Medic 2/]);
});

test("an alert that is withdrawn unacknowledged leaves a notice", async ({ headset }) => {
  await headset.signIn();
  await headset.radio("engine7", "raise_alert");
  await headset.expectAlarms(1);
  await headset.radio("engine7", "cancel_alert");
  await expect(headset.notices).toHaveText("The emergency alert of Engine 7 was withdrawn before anyone acknowledged it.");
  await expect(headset.banner).toContainText("No emergencies");
});

test("calls that were missed while the console was closed are flagged at sign-in", async ({ apiOf, desk, headset, page }) => {
  const api = await apiOf("desk1");
  for (const [radio, condition] of [["engine7", "emergency"], ["medic4"]]) {
    const data = { radio: id(radio), action: { type: "call", target: id("desk1"), condition } };
    await expect(await api.post("training/actions", { data })).toBeOK();
  }
  await expect.poll(async () => (await (await api.get("board")).json()).missed_calls.length).toBe(2);
  await headset.signIn();
  const missed = page.getByRole("region", { name: "Missed calls" });
  await expect(missed).toContainText(/Engine 7.*Emergency.*Medic 4/);
  await desk.press("Dismiss Medic 4");
  await desk.press("Call Engine 7");
  await expect(missed).toBeHidden();
});

test("a card says that its call rings here, and that the desk declined it", async ({ desk, headset, page }) => {
  await headset.signIn();
  await headset.post("/requests", { kind: "private", remote_user: id("patrol12"), target: id("desk1"), commencement: "manual" });
  await expect(desk.latest).toContainText("Ringing at this desk");
  await desk.press("Decline the call with Patrol 12");
  await expect(desk.latest).toContainText("Patrol 12 called, but the desk did not take the call. The desk declined the call.");

  await desk.compose("Engine 9");
  const tones = await page.evaluate(() => window.sound.tones);
  await desk.press("Call Engine 9 from this desk");
  await expect(headset.notices).toContainText("The call to Engine 9 failed. Engine 9 declined the call.");
  await expect.poll(() => page.evaluate(() => window.sound.tones)).toBe(tones + 1);
});
