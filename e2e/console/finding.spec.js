// A responder stops answering, and the dispatcher finds them and accounts for everyone else.

import { expectAccessible } from "./axe.js";
import { expect, id, test } from "./headset.js";

const CREW = { engine7: "Engine 7", medic4: "Medic 4", ladder2: "Ladder 2" };

/** The share of a canvas that is not blank. */
function inked(canvas) {
  return canvas.evaluate((it) => {
    const { data } = it.getContext("2d").getImageData(0, 0, it.width, it.height);
    return data.filter((value, index) => index % 4 === 3 && value > 0).length / (data.length / 4);
  });
}

test("a timer runs out: locate, see, listen, call the nearest unit, and take a roll call", async ({ desk, headset, page }) => {
  const fetched = [];
  page.on("request", (request) => fetched.push(new URL(request.url()).pathname));
  await headset.signIn();
  for (const radio of ["medic4", "ladder2", "patrol25"]) await headset.radio(radio, "report_position");
  await desk.compose("Engine 7");
  await desk.press("More for Engine 7");
  await desk.fill({ "Minutes between check-ins": "0.03" });
  await desk.press("Start the timer");
  await expect(headset.alerts).toHaveText([/Overdue Engine 7 has not checked in/]);
  await headset.expectAlarms(1);
  expect(desk.posted, "a timer opens no microphone").toEqual([]);
  expect(fetched.filter((path) => path.includes("/map")).sort()).toEqual(["/static/css/map.css", "/static/map/index.js"]);

  await page.keyboard.press("F7");
  const where = page.getByRole("region", { name: "Where Engine 7 is" });
  await expect(where).toContainText(/44\.0\d+° N, 123\.1\d+° W.*±11 m/s);
  await expect(where.getByRole("region", { name: "Nearest units" })).toContainText(/^Nearest unitsMedic 4\s*(399|400|401) m E.*Ladder 2/s);
  await expect.poll(() => inked(where.locator("canvas").first()), "streets are drawn").toBeGreaterThan(0.9);
  await expectAccessible(page);

  await desk.press("Listen to, follow or time Engine 7");
  await desk.fill({ "Reason for listening": "Overdue, and no answer" });
  await desk.press("Listen");
  await expect(headset.call("Engine 7")).toContainText("Listening");
  await headset.hearsRadio();
  await page.keyboard.press("0");
  await expect(headset.talk).toContainText("Choose a group or a call");

  await where.getByRole("button", { name: "Call Medic 4" }).click();
  await expect(headset.talk).toContainText("to Medic 4");
  await desk.press("Leave the call with Medic 4");
  await expect(headset.alerts, "an open microphone is no check-in").toHaveCount(1);

  await desk.open("Map");
  for (const name of Object.values(CREW)) await page.getByRole("checkbox", { name: `Select ${name}` }).check();
  await expectAccessible(page);
  await desk.press("Roll call of the selected radios");
  await page.getByLabel("Pace").selectOption("Checklist: call nobody");
  await desk.press("Start");
  await desk.press("Mark as heard Medic 4");
  await desk.press("Mark as heard Ladder 2");
  await expect(desk.rows).toHaveText([/Engine 7.*Not yet/, /Medic 4.*Heard from/, /Ladder 2.*Heard from/]);
  await expect(page.getByText("Not heard from1Whatever")).toBeVisible();
  await expectAccessible(page);
});

test("one key hears and shows a responder who is overdue, and a radio can open its own microphone", async ({ desk, headset, page }) => {
  await headset.signIn();
  await headset.post("/timers", { users: [id("engine7")], interval_s: 1 });
  await expect(headset.alerts).toHaveCount(1);
  await page.keyboard.press("F9");
  await headset.hearsRadio();
  await expect(page.getByRole("region", { name: "Where Engine 7 is" })).toContainText("° N");
  expect(desk.posted.map(({ kind }) => kind).sort()).toEqual(["locate", "private"]);

  await headset.post("/timers", { users: [id("engine7")], interval_s: 600 });
  await expect(headset.alerts).toHaveCount(0);
  await desk.press("Close the map");
  const timers = page.getByRole("region", { name: "Timers and follows" });
  await expect(timers).toContainText(/Engine 7.*of 10:00/s);
  await desk.press("Stop the timer of Engine 7");
  await desk.press("Confirm: stop the timer of Engine 7");
  await expect(timers).toBeHidden();

  await headset.radio("medic4", "open_microphone", { desk: id("desk1") });
  await expect(headset.call("Medic 4")).toContainText("Open microphone");
  await expect(headset.notices).toContainText("Medic 4 has opened their microphone to this desk");
});

test("a click chooses a radio, a drawn area selects some, and an old position looks stale", async ({ desk, headset, page }) => {
  await headset.signIn();
  for (const radio of [...Object.keys(CREW), "patrol25"]) await headset.radio(radio, "report_position");
  await expect(async () => expect(await page.request.get(`${desk.url}/api/v1/positions?user=${id("patrol25")}`)).toBeOK()).toPass();
  await desk.open("Map");
  const [map, list] = [page.getByRole("application"), page.getByRole("region", { name: "Radios on the map" })];
  await expect(list).toContainText("4 radios");
  await expect.poll(() => inked(map.locator("canvas").first())).toBeGreaterThan(0.9);

  // The crew stands in a row to the south, and all four fill three fifths of the map's height.
  const { x, y, width, height } = await map.boundingBox();
  await map.click({ position: { x: width / 2, y: height * 0.8 } });
  await expect(page.getByRole("region", { name: "Chosen radio" }).getByRole("heading")).toHaveText("Medic 4");
  await desk.press("Draw an area");
  await page.mouse.move(x + 5, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width - 5, y + height - 30, { steps: 2 });
  await page.mouse.up();
  await expect(page.getByText("3 radios selected")).toBeVisible();
  await expect(list.getByRole("checkbox", { name: "Select Patrol 25" })).not.toBeChecked();

  await page.routeWebSocket(/\/live$/, (socket) => {
    const age = (message) => message.replaceAll('"position":{', '"position":{"measured_at":"2020-01-01T00:00:00.000Z",');
    socket.connectToServer().onMessage((message) => socket.send(age(message)));
  });
  await page.reload();
  await expect(list.getByRole("button", { name: /^Engine 7/ })).toContainText(/days ago\s*Stale/);
});
