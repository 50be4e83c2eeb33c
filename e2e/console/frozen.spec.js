// A page whose scripts have stopped running, while its worker and its sound go on.

import { once } from "node:events";
import bundled from "playwright-core/lib/utilsBundle";
import { expect, test } from "./headset.js";

/** Blocks the page's thread, with a request that is answered once the condition holds. */
async function freezeUntil(desk, condition, patience) {
  const thaw = await desk.holdAnswers("**/healthz");
  const frozen = desk.page.evaluate(() => {
    const request = new XMLHttpRequest();
    request.open("GET", "/healthz", false);
    request.send();
  });
  await expect.poll(condition, patience).toBe(true);
  thaw();
  await frozen;
}

test("a frozen page keeps its voice connection and its menu, but not a held key", async ({ desk, headset, page }) => {
  const voice = page.waitForEvent("websocket", (socket) => socket.url().includes("/voice?"));
  await headset.signIn();
  await headset.callMe("Engine 7");
  const socket = await voice;

  await desk.press("Transfer the call with Engine 7");
  let views = 0;
  socket.on("framereceived", ({ payload }) => (views += typeof payload === "string"));
  // A view comes each second, and the gateway gives a console five.
  await freezeUntil(desk, () => views > 8 || socket.isClosed());
  expect(socket.isClosed()).toBe(false);
  await expect(page.getByRole("dialog")).toContainText("Desk 2");
  await page.keyboard.press("Escape");

  await page.keyboard.down("F4");
  await headset.speaks();
  await freezeUntil(desk, () => socket.isClosed());
  await expect(headset.talk).toContainText("Hold to talk");
  await expect(headset.call("Engine 7")).toContainText("Nobody is talking");
});

test("a page that stays frozen loses its call, and leaves its desk unattended until it runs again", async ({ apiOf, desk, headset }) => {
  const supervisor = await apiOf("supervisor");
  const read = async (path) => (await (await supervisor.get(path)).json()).items;
  const attended = async () => (await read("desks")).filter((it) => it.attended).map((it) => it.name);
  await headset.signIn();
  await headset.callMe("Engine 7");

  // A script that never answers a heartbeat keeps its desk for all that time.
  const { cookies } = await (await apiOf("desk2")).storageState();
  const headers = { origin: desk.url, cookie: cookies.map(({ name, value }) => `${name}=${value}`).join("; ") };
  const script = new bundled.ws(`${desk.url.replace("http", "ws")}/api/v1/live`, { headers });
  await once(script, "message");
  script.send(JSON.stringify({ board: true }));

  // The gateway ends a call for this cause only when the desk has been empty for 10 s on end.
  const hasLostCall = async () => (await read("calls"))[0].cause?.code === "console_closed";
  await freezeUntil(desk, async () => (await hasLostCall()) && String(await attended()) === "desk2", { timeout: 60_000 });
  await expect.poll(attended).toEqual(["desk1", "desk2"]);
  await expect(headset.notices).toContainText("The call with Engine 7 has ended.");
  await expect(headset.trouble).toBeEmpty();
  script.terminate();
});
