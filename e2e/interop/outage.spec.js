// Kamailio crashes. What the gateway then says is held against what Kamailio had admitted.

import { DEMO_PASSWORD, expect, groupCall } from "../support/index.js";
import { test } from "../support/kamailio.js";

/** They report success: at once, and for tanker5 after four seconds. */
const RADIOS = ["engine7", "medic4", "ladder2", "tanker5"];
const PRIORITIES = ["mcpttp", "mcpttq"].flatMap((name) => Array.from({ length: 16 }, (_, at) => `${name}.${at}`));

test("after a failover, a request whose answer was lost is unknown, and is not sent again", async ({ startCores, startDesk }) => {
  const [first, second] = await startCores({ losesAnswers: true }, {});
  const { desk } = await startDesk({ proxy: [first, second].map((core) => core.settings("udp").proxy) });
  await desk.registered();
  const request = await desk.send(groupCall("rescue3"));
  await expect.poll(() => first.requests).toHaveLength(1);

  await first.kill();

  expect(await desk.settled(request)).toMatchObject({ state: "unknown" });
  await expect.poll(() => second.admitted("REGISTER")).not.toEqual([]);
  await desk.registered();
  expect(await desk.ask(groupCall("engine7"))).toMatchObject({ state: "succeeded" });
  expect(second.requests.map(({ text }) => text)).toEqual([expect.stringContaining("sip:engine7@")]);
});

test("a restart that goes unnoticed over udp costs one outcome, and is then mended", async ({ startCores, startDesk }) => {
  const [core] = await startCores({});
  const { desk, gateway } = await startDesk(core.settings("udp"), { outcome_timeout_s: 3 });
  await desk.registered();
  // It has no Contact, and so changes nothing (RFC 3261 10.2.3).
  const isQuery = ({ text }) => !/^Contact:/m.test(text);

  // The gateway stands still meanwhile, so that it notices nothing however slow the machine is.
  gateway.program.signal("SIGSTOP");
  await core.kill();
  const before = core.admitted("REGISTER").length;
  await core.start();
  gateway.program.signal("SIGCONT");

  expect(await desk.ask(groupCall("engine7"))).toMatchObject({ state: "unknown" });
  await expect.poll(() => core.admitted("REGISTER").slice(before).map(isQuery)).toEqual([true, false]);
  await desk.registered();
  expect(await desk.ask(groupCall("medic4"))).toMatchObject({ state: "succeeded" });
  expect(core.requests).toHaveLength(2);
});

for (const transport of ["udp", "tls"]) {
  test(`a crash under traffic over ${transport} is shown, mended and leaves no false state`, async ({ startCores, startDesk, page }) => {
    const [core] = await startCores({});
    const { desk, gateway } = await startDesk(core.settings(transport), { outcome_timeout_s: 6 });
    await page.goto(gateway.url);
    await page.getByLabel("Account", { exact: true }).fill("desk1");
    await page.getByLabel("Password").fill(DEMO_PASSWORD);
    await page.keyboard.press("Enter");
    const network = page.getByRole("status", { name: "Network" });
    await expect(network).toHaveText("Network ready");
    const traffic = startTraffic(desk);
    await expect.poll(traffic.successes).toBeGreaterThanOrEqual(RADIOS.length);

    await core.kill();
    await expect(network).toHaveText("Network lost, retrying");
    expect(await desk.call("POST", "/requests", groupCall("engine9"))).toMatchObject({ status: 503 });
    await core.start();
    await expect(network).toHaveText("Network ready");
    await expect.poll(traffic.successes).toBeGreaterThanOrEqual(traffic.successes() + RADIOS.length);
    await traffic.stop();
    // Once it has ended, all that it printed has been read.
    await core.kill();

    const { items } = await desk.get("/requests?limit=1000");
    expect(core.requests.filter(({ text }) => text.includes("sip:engine9@"))).toEqual([]);
    for (const radio of RADIOS) {
      expectTrueStates(radio, items, core);
    }
  });
}

/** Keeps each radio busy. Successive requests differ in priority, which shows on the wire. */
function startTraffic(desk) {
  let [isRunning, successes] = [true, 0];
  const lanes = RADIOS.map(async (radio) => {
    for (let turn = 0; isRunning; turn++) {
      await desk.registered();
      const priority = PRIORITIES[turn % PRIORITIES.length];
      const { status, body } = await desk.call("POST", "/requests", groupCall(radio, "fire-ops", { priority }));
      expect([202, 503]).toContain(status);
      if (status === 202 && (await desk.settled(body)).state === "succeeded") successes++;
    }
  });
  const stop = () => {
    isRunning = false;
    return Promise.all(lanes);
  };
  return { successes: () => successes, stop };
}

function expectTrueStates(radio, history, core) {
  const id = `sip:${radio}@mcx.example`;
  const requests = history.filter(({ remote_user }) => remote_user === id);
  const count = (some, state) => some.filter((request) => request.state === state).length;
  const naming = (messages, ...words) =>
    messages.filter(({ text }) => words.every((word) => text.includes(word))).length;

  // No radio failed and the server rejected nothing, so no request may say so.
  expect(requests.filter(({ state }) => !["succeeded", "unknown", "refused"].includes(state))).toEqual([]);
  expect(count(requests, "succeeded")).toBeLessThanOrEqual(naming(core.admitted("MESSAGE"), id, "success"));
  for (const priority of PRIORITIES) {
    const alike = requests.filter((request) => request.priority === priority);
    const arrived = naming(core.requests, id, `>${priority}<`);
    const story = `${arrived} arrived of ${JSON.stringify(alike)}`;
    expect(arrived, story).toBeGreaterThanOrEqual(count(alike, "succeeded"));
    expect(arrived, story).toBeLessThanOrEqual(count(alike, "succeeded") + count(alike, "unknown"));
  }
}
