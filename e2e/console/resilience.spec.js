import { expect, test } from "./desk.js";

test("a reload keeps the requests and the draft, which no other account sees", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.ask("Engine 7", "Fire Ops", "Call placed");
  await desk.compose("Medic 4", "Medic 1");
  await page.getByLabel("Priority").selectOption("mcpttp.3");
  await desk.note.fill("Half written");

  await page.reload();
  await expect(desk.latest).toContainText(/Engine 7 to Fire Ops.*Call placed/);
  await expect(desk.summary).toContainText("Ask Medic 4 to call Medic 1 privately at priority mcpttp.3");
  await expect(page.getByLabel("Priority")).toHaveValue("mcpttp.3");
  await expect(desk.note).toHaveValue("Half written");

  await desk.signOut();
  await desk.signIn("desk2");
  await expect(desk.live).toContainText("No requests yet");
  await expect(desk.note).toHaveValue("");
});

test("a gateway that crashes is shown as lost, and the console carries on after it", async ({ desk, demo, page }) => {
  await desk.signIn("desk1");
  await desk.ask("Rescue 3", "Fire Ops", "Delivered");
  await desk.compose("Engine 7", "Fire Ops");

  await demo.kill();
  await expect(page.getByRole("alert").first()).toContainText("Connection to the gateway lost");
  await expect(desk.live).toContainText("May be out of date");
  await expect(desk.sendButton).toBeDisabled();
  await page.keyboard.press("Control+Enter");

  await demo.start();
  await desk.ready();
  await expect(page.getByRole("alert")).toHaveCount(0);
  await desk.send();
  await expect(desk.cards).toContainText([/Engine 7.*Call placed/, /Rescue 3/]);
  expect(desk.posted).toHaveLength(2);
});

test("a connection that falls silent is shown as lost, and what was missed is caught up", async ({ desk, page }) => {
  let isSilent = false;
  await page.routeWebSocket(/\/events/, (socket) => {
    socket.connectToServer().onMessage((message) => isSilent || socket.send(message));
  });
  await desk.signIn("desk1");
  await expect(desk.live).toContainText("No requests yet");

  isSilent = true;
  await desk.askByApi("engine9", "fire-ops");
  await expect(desk.network).toHaveText("Connection lost");
  await expect(desk.cards).toHaveCount(0);

  isSilent = false;
  await expect(desk.latest).toContainText(/Engine 9 to Fire Ops.*Failed/);
  await desk.ready();
});

test("a request whose answer is lost may have been sent, and is not sent again", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await page.route(/\/requests$/, async (route) => {
    await route.fetch();
    await route.abort();
  });
  await desk.compose("Engine 7", "Fire Ops");
  await desk.sendButton.click();
  await expect(desk.form.getByRole("alert")).toContainText("may have been sent");
  await expect(desk.latest).toContainText("Call placed");
  await page.keyboard.press("F2");

  await page.reload();
  await expect(desk.form.getByRole("alert")).toContainText("may have been sent");
  await expect(desk.cards).toHaveCount(1);
  expect(desk.posted).toHaveLength(1);
});

test("a failover signs nobody out, and only its 503 reads as not sent", async ({ desk, page }) => {
  const problem = (status, code) => ({ status, json: { type: "about:blank", title: code, status, code, detail: code } });
  let answer;
  const sockets = [];
  await page.route("**/api/v1/**", (route) => (answer ? route.fulfill(answer) : route.continue()));
  await page.routeWebSocket(/\/events/, (socket) => (answer ? socket.close() : sockets.push(socket.connectToServer())));
  await desk.signIn("desk1");
  await desk.compose("Engine 7", "Fire Ops");
  for (const [failure, words] of [
    [problem(502, "leader_lost"), "may have been sent"],
    [problem(503, "no_leader"), "Not sent. no_leader"],
    [{ status: 504, body: "<h1>Gateway Time-out</h1>" }, "may have been sent"],
  ]) {
    answer = failure;
    await desk.sendButton.click();
    await expect(desk.form.getByRole("alert")).toContainText(words);
  }
  expect(desk.posted).toHaveLength(3);

  answer = problem(503, "no_leader");
  const asked = page.waitForResponse("**/me");
  await sockets.at(-1).close();
  await asked;
  await expect(desk.network).toHaveText("Connection lost");
  await page.reload();
  await expect(page.getByText("Trying again")).toBeVisible();
  answer = undefined;
  await desk.ready();
  await expect(desk.summary).toContainText("Ask Engine 7");
});

test("the console's files come in the coding that is asked for", async ({ demo, request }) => {
  const get = (coding) => request.get(`${demo.url}/static/start.js`, { headers: { "accept-encoding": coding } });
  const plain = await (await get("identity")).text();
  expect(plain).toContain("console_bg.wasm");
  for (const coding of ["br", "gzip"]) {
    const response = await get(coding);
    expect([response.headers()["content-encoding"], await response.text()]).toEqual([coding, plain]);
  }
});

test("a request that is already in flight is not sent, and the draft stays", async ({ desk }) => {
  await desk.signIn("desk1");
  await desk.ask("Rescue 3", "Fire Ops", "Delivered");
  await desk.compose("Rescue 3", "Fire Ops");
  await desk.sendButton.click();
  await expect(desk.form.getByRole("alert")).toContainText("Not sent.");
  await expect(desk.summary).toContainText("Ask Rescue 3");
  await expect(desk.cards).toHaveCount(1);
});

for (const [panel, pattern, content] of [
  ["Directory", /\/directory\//, "Engine 7"],
  ["Activity", /\/requests\?/, "No requests yet"],
]) {
  test(`${panel} says when it cannot be loaded, and can be loaded again`, async ({ desk, page }) => {
    await desk.signIn("desk1");
    // Loading works only after a click, so the console's own refreshes cannot mend it.
    await page.addInitScript(() => addEventListener("click", () => (window.isMended = true), true));
    await page.route(pattern, async (route) => {
      const isMended = await page.evaluate(() => window.isMended).catch(() => false);
      await (isMended ? route.continue() : route.abort());
    });
    await page.reload();
    const region = page.getByRole("region", { name: panel, exact: true });
    await expect(region.getByRole("alert")).toContainText("could not be loaded");
    await region.getByRole("button", { name: "Load again" }).click();
    await expect(region).toContainText(content);
    await page.unrouteAll({ behavior: "ignoreErrors" });
  });
}

test("a gateway whose log is shorter than the console knows is followed afresh", async ({ desk, page }) => {
  const sockets = [];
  await page.routeWebSocket(/\/events/, (socket) => {
    sockets.push(socket);
    socket.connectToServer();
  });
  await desk.signIn("desk1");
  await desk.ask("Engine 7", "Fire Ops", "Call placed");
  const known = sockets.length;
  await sockets.at(-1).close({ code: 4410 });
  await expect.poll(() => sockets.length).toBeGreaterThan(known);
  expect(sockets[known].url()).not.toContain("after=");
  await desk.ready();
  await expect(desk.cards).toHaveText([/Engine 7 to Fire Ops.*Call placed/]);
});
