// The released gateway, which MCPTT_RELEASED_BIN names, gives way to today's in the middle of a shift.

import { DESK1, PSI, expect, groupCall, test as base } from "../support/index.js";
import { BINARY } from "../support/installation.js";
import { startPostgres } from "../support/postgres.js";
import { id } from "../support/server.js";
import { attend } from "../support/voice.js";

/** A guest, because the simulator's own desks must name a private identity in their first REGISTER, and 0.1.0 names none. */
const DESK = { role: "dispatcher", allow: DESK1.allow, "mcptt-id": id("desk9"), "sip-uri": "sip:desk9@ims.example" };

const test = base.extend({
  network: async ({ startSimulator }, use) => use(await startSimulator({ args: ["--control", "127.0.0.1:0"] })),
  /** Starts a released node, on SQLite or on the test's one PostgreSQL. */
  startReleased: async ({ network, startGateway }, use) => {
    let postgres;
    await use(async (database) => {
      if (database === "PostgreSQL") postgres ??= await startPostgres();
      const settings = { ...postgres?.settings, sip: { proxy: `${network.uri};transport=tcp` }, mcptt: { psi: PSI } };
      return startGateway(settings, { binary: process.env.MCPTT_RELEASED_BIN });
    });
    await postgres?.remove();
  },
});

async function upgrade(node, end) {
  await node[end]();
  node.binary = BINARY;
  await node.start();
}

/** Leaves an alert active and two requests in flight, and resolves with the check that all three have outlasted an upgrade. */
async function beginWork(network, node, desk) {
  await desk.registered();
  expect((await desk.call("POST", "/affiliations", { user: id("desk9"), group: id("fire-ops"), affiliated: true })).status).toBe(200);
  expect(await network.work("engine7", "raise_alert")).toBe(true);
  const alert = await desk.newest("/alerts", { active: true });
  const head = (await node.command(["audit", "verify"])).match(/head: (\S+)/)[1];
  await network.work("medic4", "set_habit", { habit: "slow" });
  const [unreported, slow] = [await desk.send(groupCall("rescue3")), await desk.send({ ...groupCall("medic4", "ladder2"), kind: "private" })];
  for (const request of [unreported, slow]) await expect.poll(async () => (await desk.get(`/requests/${request.id}`)).state).toBe("accepted");

  return async (node) => {
    desk = desk.through(node);
    await expect.poll(async () => (await desk.call("GET", "/me")).body).toMatchObject({ registration: "registered", desk: "desk9" });
    expect((await desk.get("/board")).alerts).toMatchObject([{ id: alert.id, active: true }]);
    expect(await desk.settled(slow)).toMatchObject({ state: "succeeded" });
    expect(await desk.get(`/requests/${unreported.id}`)).toMatchObject({ state: "accepted" });
    expect((await desk.call("POST", "/requests", groupCall("rescue3"))).body.code).toBe("in_flight");
    const { radios } = await network.tally();
    expect(["rescue3", "medic4"].map((radio) => radios[id(radio)].requests)).toEqual([1, 1]);

    await desk.act("POST", `/alerts/${alert.id}/acknowledge`);
    await network.work("engine7", "cancel_alert");
    await desk.newest("/alerts", { id: alert.id, active: false, acknowledged_by: "desk9" });
    expect(await desk.ask(groupCall("engine12"))).toMatchObject({ state: "succeeded" });
    expect(await node.command(["audit", "verify", "--head", head])).toContain("intact");
  };
}

for (const database of ["SQLite", "PostgreSQL"]) {
  for (const end of ["stop", "kill"]) {
    test(`requests in flight and an active alert outlast a ${end} and an upgrade on ${database}`, async ({ network, startReleased }) => {
      const node = await startReleased(database);
      const check = await beginWork(network, node, await node.addAccount("desk9", DESK));
      await upgrade(node, end);
      await check(node);
    });
  }
}

test("a pair of nodes is upgraded one at a time, and the work in hand outlasts it", async ({ network, startReleased }) => {
  const [leader, standby] = [await startReleased("PostgreSQL"), await startReleased("PostgreSQL")];
  const desk = await leader.addAccount("desk9", DESK);
  await upgrade(standby, "stop");
  const relayed = desk.through(standby);
  await attend(standby, relayed);
  expect(await relayed.get("/me"), "the released leader answers").not.toHaveProperty("desks");
  const check = await beginWork(network, leader, relayed);

  await leader.stop();
  await check(standby);
  await upgrade(leader, "stop");
  await standby.stop();
  await expect.poll(async () => (await desk.call("GET", "/me")).body.registration).toBe("registered");
  expect(await desk.ask(groupCall("ladder2"))).toMatchObject({ state: "succeeded" });
});
