import { expect, id, test } from "./headset.js";

test("a console opens three sockets, whatever its screens follow", async ({ desk, headset, page }) => {
  const opened = [];
  page.on("websocket", (socket) => opened.push(new URL(socket.url()).pathname));
  await headset.signIn();
  await desk.compose("Ladder 2", "Fire Ops");
  await headset.radio("ladder2", "report_position");
  await expect(desk.form).toContainText(/Position.*° [NS].*Affiliated/);
  await desk.open("Training");
  await desk.press("Start the drill");
  await expect(headset.alerts).toHaveCount(1);
  await expect(page.getByRole("region", { name: "Radios" })).toContainText("Engine 7");
  await desk.open("Dispatch");
  await expect(desk.form).toContainText(/Position.*° [NS].*Affiliated/);
  await headset.settled();

  expect(opened.toSorted()).toEqual(["/api/v1/events", "/api/v1/live", "/api/v1/voice"]);
});

test("a silent /live keeps its alerts in sight, and the next connection asks for the same topics", async ({ desk, headset, page }) => {
  let isSilent = false;
  const topics = [];
  await page.routeWebSocket(/\/live$/, (socket) => {
    const server = socket.connectToServer();
    server.onMessage((message) => isSilent || socket.send(message));
    socket.onMessage((message) => {
      if (message !== "alive") topics.push(JSON.parse(message));
      server.send(message);
    });
  });
  await desk.signIn("desk1");
  await desk.compose("Ladder 2");
  await headset.radio("engine7", "raise_alert");
  await expect(headset.alerts).toHaveText([/Engine 7/]);
  await expect.poll(() => topics.at(-1)).toMatchObject({ board: true, positions: [id("ladder2")], training: false });
  const before = topics.splice(0).at(-1);

  isSilent = true;
  await headset.radio("engine7", "cancel_alert");
  await headset.radio("medic4", "raise_alert");
  await expect(headset.banner).toContainText("Emergency alerts are cut off");
  await expect(headset.alerts).toHaveText([/Engine 7/]);

  isSilent = false;
  await expect(headset.alerts).toHaveText([/Medic 4/]);
  await expect(headset.banner).not.toContainText("cut off");
  expect(topics.at(-1)).toEqual(before);
});
