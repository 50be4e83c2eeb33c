// The Training screen: its drill, followed word for word, and the instructor's controls.

import { expect, id, test } from "./headset.js";

test("each step of the drill does what it says", async ({ desk, headset, page }) => {
  await headset.signIn("desk1", "/training");
  await headset.post("/affiliations", { user: id("desk1"), group: id("fire-ops"), affiliated: true });
  await expect(page.getByRole("region", { name: "The drill" }).getByRole("listitem")).toHaveCount(8);
  await desk.press("Start the drill");
  await expect(headset.alerts).toHaveCount(1);
  await page.keyboard.press("F8");
  await expect(headset.alerts).toContainText("Acknowledged by desk1");

  await page.keyboard.press("F9");
  await headset.hearsRadio();
  await expect(headset.call("Engine 7")).toContainText("Nobody is talking");
  await headset.holding("Space", () => expect(headset.talk).toContainText("Talking to Engine 7"));
  await page.keyboard.press("F6");
  await expect(page.getByRole("region", { name: "Player" })).toContainText("Engine 7");

  await desk.open("Dispatch");
  await expect(page.getByRole("region", { name: "Where Engine 7 is" })).toContainText("Nearest units");
  await desk.tile("Fire Ops").getByText("Fire Ops").click();
  await desk.press("Evacuate");
  await headset.holding("Space", () => expect(desk.tile("Fire Ops")).toContainText("You are talking"));

  await desk.open("Roll call");
  await page.getByText("A group", { exact: true }).click();
  await page.getByRole("searchbox").first().fill("Fire Ops");
  await page.keyboard.press("Enter");
  await page.getByLabel("Pace").selectOption("Checklist: call nobody");
  await desk.press("Start");
  await desk.press("Mark as heard Ladder 2");
  await expect(desk.rows.filter({ hasText: "Ladder 2" })).toContainText("Heard from");

  await desk.open("Incidents");
  await desk.press("New incident");
  await desk.fill({ Title: "Drill" });
  await page.getByLabel(/Include the emergency of Engine 7/).check();
  await desk.press("Open");
  await expect(page.getByRole("region", { name: "Timeline" })).toContainText(/evacuation tone.*Alert/is);
  await desk.press("Cancel alert of Engine 7");
  await desk.press("Confirm: cancel alert of Engine 7");
  await expect(headset.banner).toBeHidden();

  await desk.open("Dispatch");
  await desk.ask("Engine 9", "Fire Ops", "Failed");
  await desk.ask("Rescue 3", "Fire Ops", "Delivered");
});

test("only the instructor sees a silent request, its call, and ambient listening", async ({ desk, headset, page }) => {
  const [hand, instructor] = ["In the user's hand", "For the instructor only"].map((name) => page.getByRole("region", { name }));
  const expectUnseen = async () => {
    await expect(instructor).toContainText("Its user cannot tell that the microphone is open");
    await expect(hand).toContainText("Idle");
    await expect(hand).not.toContainText("Desk 1");
  };
  await headset.signIn("desk1", "/training");
  await desk.askByApi("engine7", "desk1", { kind: "private", commencement: "auto", notify: false, note: "No answer" });
  await expect(instructor).toContainText("Its user saw nothing");
  await expectUnseen();

  await page.getByRole("button", { name: /^Medic 4/ }).click();
  await expect(instructor).toContainText("No request has reached Medic 4.");
  await headset.post("/calls", { kind: "private", target: id("medic4"), listen: true, note: "No answer" });
  await expectUnseen();
});

test("an instructor's two quick ticks both count, and a refusal names the radio", async ({ desk, headset, page }) => {
  await headset.signIn("desk1", "/training");
  await page.getByRole("button", { name: /^Rescue 3/ }).click();
  const ticks = ["Hazmat", "EMS"].map((name) => page.getByRole("checkbox", { name }));
  const boxes = await Promise.all(ticks.map((tick) => tick.elementHandle()));
  await page.evaluate((boxes) => boxes.forEach((box) => box.click()), boxes);
  const groups = async () => {
    const { items } = await (await page.request.get(`${desk.url}/api/v1/training/radios`)).json();
    return items.find((radio) => radio.id === id("rescue3")).groups.map(({ name }) => name).sort();
  };
  await expect.poll(groups).toEqual(["EMS", "Fire Ops", "Hazmat"]);

  const data = { radio: id("brush6"), action: { type: "raise_alert" } };
  const refusal = await page.request.post(`${desk.url}/api/v1/training/actions`, { data, headers: { origin: desk.url } });
  expect((await refusal.json()).detail).toBe("Brush 6 is switched off.");
});
