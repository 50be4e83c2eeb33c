// Groups that the network has joined into one.

import { expectAccessible } from "./axe.js";
import { DESK_HERTZ, expect, id, test } from "./headset.js";

const patchesOf = (page) => page.getByRole("region", { name: "Patches" });

test("police is patched to fire, each hears the other, and the key talks to both in one call", async ({ apiOf, desk, headset, page }) => {
  const supervisor = await apiOf("supervisor");
  const read = async (path) => (await (await supervisor.get(path)).json()).items;
  await headset.signIn();
  await desk.monitor("Fire Ops", "Police North", "EMS");
  const patch = page.getByRole("button", { name: "Patch the selected groups" });
  await page.keyboard.press("1");
  await expect(patch).toBeHidden();
  await page.keyboard.press("Shift+Digit2");
  await patch.dblclick();
  await expect(desk.tile("Fire Ops")).toContainText("Patched with Police North");
  await expect(desk.tile("Police North")).toContainText("Patched with Fire Ops");
  await expect(patchesOf(page)).toContainText(/Fire Ops \+ Police North.*Made by Desk 1/);
  await expect(headset.talk.locator("small")).toHaveText("to the patch Fire Ops + Police North");

  await headset.holding("Space", async () => {
    await expect(desk.tile("Police North")).toContainText("You are talking");
    await expect(headset.talk).toContainText(/Talking to the patch/);
    await headset.speaks();
  });
  await headset.hears(DESK_HERTZ);
  expect(await read("calls")).toMatchObject([{ patched: [id("fire-ops"), id("police-north")] }]);
  await expect(desk.tile("Fire Ops")).toContainText(/(?<!You) · \d+ s ago/);

  await desk.press("Mute Police North");
  await headset.forget();
  const engine = async () => (await read("training/radios")).find((radio) => radio.id === id("engine7"));
  await headset.radio("patrol11", "talk");
  await expect.poll(async () => (await engine()).call.talker?.id, { intervals: [100] }).toBe(id("patrol11"));
  await expect(desk.tile("Fire Ops")).toContainText(/Patrol 11( is talking| · )/);
  await headset.hearsRadio();
  await expect(headset.calls).toHaveCount(0);
  await expectAccessible(page);

  await page.reload();
  await desk.press("More for the group Police North");
  await expectAccessible(page);
  await page.getByRole("dialog").getByRole("button", { name: /^Unpatch/ }).click();
  await page.getByRole("button", { name: /^Confirm: unpatch/ }).click();
  await expect(patchesOf(page)).toBeHidden();
  await expect(headset.talk).toContainText("to Fire Ops, Police North");
});

test("a desk sees another's patch on its tile, and its own without one", async ({ apiOf, desk, headset, page }) => {
  await headset.signIn();
  await desk.monitor("Fire Ops");
  const colleague = await apiOf("desk2");
  await expect(await colleague.post("patches", { data: { groups: [id("fire-ops"), id("hazmat")] } })).toBeOK();
  await expect(desk.tile("Fire Ops")).toContainText("Patched with Hazmat");
  await headset.post("/patches", { groups: [id("ems"), id("traffic")] });
  await expect(patchesOf(page)).toContainText(/Made by Desk 2.*EMS \+ Traffic/);

  const problem = { type: "about:blank", status: 409, code: "rejected", title: "Conflict", detail: "The network has refused." };
  await page.route("**/patches/*?force=false", (route) => route.fulfill({ status: 409, json: problem }));
  await desk.press("Unpatch EMS + Traffic");
  await desk.press("Confirm: unpatch EMS + Traffic");
  await expect(patchesOf(page)).toContainText(/The network has refused.*may then stay patched/);
  await expectAccessible(page);
  await desk.press("Take it off the boards");
  await desk.press("Confirm: take it off the boards");
  await expect(patchesOf(page)).not.toContainText("EMS");
});
