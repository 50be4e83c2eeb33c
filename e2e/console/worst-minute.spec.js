// Three maydays, eight busy groups, two private calls and a roll call, on screens from a tablet up.

import { expectAccessible } from "./axe.js";
import { expect, id, test } from "./headset.js";

const SIZES = [[1366, 768], [1024, 768], [768, 1024], [1920, 1080]];
/** The groups, each with the radio that calls it. The eighth is preconfigured, and takes no calls. */
const CALLERS = {
  "fire-ops": "engine1",
  hazmat: "decon1",
  command: "battalion1",
  ems: "medic2",
  "police-north": "patrol11",
  "police-south": "patrol21",
  traffic: "motor1",
};

/** Runs `look` at each size. */
async function atEachSize(page, look) {
  for (const [width, height] of SIZES) {
    await page.setViewportSize({ width, height });
    await look(`${width}x${height}`);
  }
}

test("in the worst minute all that matters is in view, and no tile has moved", async ({ desk, headset, page }, testInfo) => {
  test.slow();
  const places = () => desk.tiles.evaluateAll((tiles) => tiles.map((tile) => tile.getBoundingClientRect().toJSON()));
  await headset.signIn();
  for (const group of [...Object.keys(CALLERS), "mutual-aid"]) {
    await headset.post("/affiliations", { user: id("desk1"), group: id(group), affiliated: true });
  }
  await expect(desk.tiles).toHaveCount(8);
  const before = {};
  await atEachSize(page, async (size) => (before[size] = await places()));

  // The roll call's first radio is the one that calls Fire Ops.
  const request = { kind: "group", target: id("fire-ops") };
  await headset.post("/batches", { users: ["engine1", "squad1", "medic8"].map(id), mode: "in-turn", request });
  await headset.radio("medic1", "call", { target: id("desk1") });
  await headset.callMe("Patrol 12");
  for (const [group, radio] of Object.entries(CALLERS).slice(1)) await headset.radio(radio, "call", { target: id(group) });
  for (const radio of ["engine7", "medic4", "ladder2"]) await headset.radio(radio, "raise_alert");
  await headset.radio("tanker5", "ask_for_call_back", { desk: id("desk1"), urgency: "high" });
  await headset.post("/patches", { groups: [id("police-south"), id("traffic")] });
  await headset.radio("medic6", "send_text", { to: id("desk1"), text: "Two patients, both walking" });
  await desk.compose("Brush 6");
  await desk.press("Call Brush 6 from this desk");
  await expect(headset.notices).toContainText("failed");
  await desk.press("Clear");
  await page.keyboard.press("0");
  await desk.compose("Rescue 3", "Fire Ops");
  await expect(headset.calls).toHaveCount(2);

  const chatter = () => Promise.allSettled([...Object.values(CALLERS), "medic1", "patrol12"].map((it) => headset.radio(it, "talk")));

  await atEachSize(page, async (size) => {
    await chatter();
    await page.screenshot({ path: testInfo.outputPath(`${size}.png`) });
    const urgent = [headset.alerts, headset.banner.getByRole("button", { name: /\+2 more 2 waiting: Medic 4/ })];
    const ofTheKey = [headset.talk.getByText("to Patrol 12"), headset.call("Patrol 12")];
    for (const part of [desk.search, desk.options.nth(2), desk.sendButton, page.getByLabel("Priority"), ...urgent, ...ofTheKey, ...(await desk.tiles.all())]) {
      await expect.soft(part, `at ${size}`).toBeInViewport({ ratio: 0.99, timeout: 5000 });
    }
    expect.soft(await places(), `at ${size}`).toEqual(before[size]);
  });
  await atEachSize(page, () => expectAccessible(page));

  await page.getByRole("button", { name: "+2 more" }).click();
  await expect(headset.alerts).toHaveText([/Engine 7/, /Medic 4/, /Ladder 2/]);
  expect(await places()).toEqual(before["1920x1080"]);
  await page.screenshot({ path: testInfo.outputPath("unfolded.png") });
});
