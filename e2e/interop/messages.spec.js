// Each kind of MESSAGE in TS 24.379 6.2.0.1, with SIPp as the MCPTT server behind Kamailio.

import { accept } from "../support/call.js";
import { DESK1, PSI, expect, groupCall } from "../support/index.js";
import { ALL_RIGHTS, FOR_THE_SERVICE, from, hear, holding, id, info, listing, mediaPorts, report, tell, test } from "../support/server.js";
import { attend } from "../support/voice.js";

test("emergencies, positions and what the desk cannot use", async ({ network: { server, desk } }) => {
  const alert = (user, isRaised) => info({ ...from(user, "fire-ops"), "alert-ind": isRaised }, { "mc-org": "County Fire" });

  await test.step("an alert, its repeat and its cancel are one alert", async () => {
    await server.play(tell([alert("engine7", true), report(0x400000, 0xc00000)]));
    const [raised] = (await desk.get("/board")).alerts;
    expect(raised).toMatchObject({ user: id("engine7"), group: id("fire-ops"), organisation: "County Fire", recorded: true });
    expect(raised.position).toMatchObject({ latitude: 45, longitude: -90 });

    await server.play(tell([alert("engine7", true), report(0xa00000, 0x200000)]));
    expect(await desk.get("/board")).toMatchObject({
      alerts: [{ id: raised.id, position: { latitude: -22.5, longitude: 45 } }],
      conditions: [{ group: id("fire-ops"), condition: "emergency" }],
    });

    await server.play(tell([alert("engine7", false)]));
    expect(await desk.get("/board")).toMatchObject({ alerts: [], conditions: [] });
    expect((await desk.get("/alerts")).items).toMatchObject([{ id: raised.id, active: false }]);
  });

  await test.step("the desk's cancel ends an alert only once it is confirmed", async () => {
    await server.play(tell([alert("medic4", true), report(0x200000, 0x400000)]));
    const request = await desk.send({ kind: "alert-cancel", remote_user: id("medic4"), target: id("fire-ops") });
    await server.play(
      hear(holding("mcptt-request-uri", id("fire-ops")), holding("alert-ind", false), holding("originated-by", id("medic4"))),
    );
    await desk.newest("/requests", { id: request.id, state: "accepted" });
    expect((await desk.get("/board")).alerts).toMatchObject([{ user: id("medic4"), position: { latitude: 22.5, longitude: 90 } }]);

    await server.play(tell([info({ "mcptt-request-uri": id("desk1"), "alert-ind": false, "alert-ind-rcvd": true })]));
    expect(await desk.settled(request)).toMatchObject({ state: "succeeded" });
    await desk.newest("/alerts", { user: id("medic4"), active: false, cause: { code: "cancelled_by_desk" } });
  });

  await test.step("a location report that nobody has asked for", async () => {
    await server.play(tell([info(from("ladder2")), report(0xc00000, 0xe00000)]));
    expect((await desk.get(`/positions?user=${id("ladder2")}`)).position).toMatchObject({ latitude: -45, longitude: -45 });
    expect((await desk.get("/messages/unmatched")).items).toEqual([]);
  });

  await test.step("a key and unknown types are answered and listed", async () => {
    await server.play(tell([{ type: "application/mikey", text: "a key" }], 415));
    await server.play(tell([{ type: "text/plain", text: "hello" }], 415, { has: [/Accept: [^\r]*mcptt-info/] }));
    await server.play(tell([info(from("engine7"), { "request-type": "functional-alias-status-determination" })]));
    expect((await desk.get("/messages/unmatched")).items).toMatchObject([
      { code: "not_understood", sip_status: 200 },
      { code: "unsupported_type", sip_status: 415 },
      { code: "key_download", sip_status: 415, body: "" },
    ]);
  });
});

test("call-backs, the selected group and remote requests, in both directions", async ({ network: { server, gateway, desk }, peer }) => {
  const [CALL_BACK, SELECTION, REMOTE_CALL] = ["private-call-call-back", "group-selection-change", "remotely-initiated-group-call"];
  const asking = (stem, sender, more) => tell([info(sender, { "request-type": `${stem}-request`, ...more })]);
  const responding = (stem, user, ...more) => hear(holding("response-type", `${stem}-response`), ...listing(user), ...more);
  const onFireOps = holding("mcptt-request-uri", id("fire-ops"));

  for (const [order, stem, checks, outcome] of [
    [{ kind: "call-back", urgency: "high" }, CALL_BACK, [holding("urgency-ind", "high"), holding("time-of-request", "[0-9T:.Z-]+")]],
    [{ kind: "call-back-cancel" }, `${CALL_BACK}-cancel`, []],
    [{ kind: "selected-group", target: id("fire-ops") }, SELECTION, [onFireOps], { "selected-group-change-outcome": "success" }],
  ]) {
    await test.step(`the desk sends a ${order.kind} request`, async () => {
      const request = await desk.send({ ...order, remote_user: id("engine7") });
      await server.play(hear(holding("request-type", `${stem}-request`), ...listing("engine7"), ...checks));
      const sender = from("engine7", order.target && "fire-ops");
      await server.play(tell([info(sender, { "response-type": `${stem}-response`, ...outcome })]));
      expect(await desk.settled(request)).toMatchObject({ state: "succeeded" });
    });
  }

  await test.step("a radio asks for a call-back, and cancels that", async () => {
    await server.play(asking(CALL_BACK, from("medic4"), { "urgency-ind": "low" }));
    await server.play(responding(CALL_BACK, "medic4"));
    expect((await desk.get("/board")).call_backs).toMatchObject([{ user: id("medic4"), urgency: "low" }]);

    await server.play(asking(`${CALL_BACK}-cancel`, from("medic4")));
    await server.play(responding(`${CALL_BACK}-cancel`, "medic4"));
    await desk.newest("/call-backs", { user: id("medic4"), state: "cancelled" });
  });

  const seat = await attend(gateway, desk);
  const askingForCall = asking(REMOTE_CALL, from("desk2", "fire-ops"), { "ric-app-level-priority": "mcpttp.11" });
  const reporting = (outcome) => responding(REMOTE_CALL, "desk2", onFireOps, holding("remotely-initiated-call-outcome", outcome));

  await test.step("a desk that takes no remote requests reports fail", async () => {
    await server.play(askingForCall);
    await server.play(reporting("fail"));
    await server.play(asking(SELECTION, from("desk2", "fire-ops")));
    await server.play(responding(SELECTION, "desk2", onFireOps, holding("selected-group-change-outcome", "fail")));
    expect((await desk.get("/calls")).items).toEqual([]);
    expect(await desk.get("/board")).toMatchObject({ selected_group: null });
  });

  await test.step("a desk that takes them calls the group, and reports success", async () => {
    const admin = await gateway.addAccount("admin", { role: "admin" });
    expect(await admin.call("PATCH", "/accounts/desk1", { rights: ["accept-remote-requests"] })).toMatchObject({ status: 200 });
    await server.play(askingForCall);
    const has = [
      ...[...FOR_THE_SERVICE, "Resource-Priority: mcpttp.11", holding("session-type", "prearranged"), onFireOps],
      holding("remotely-initiated-call-request-ind", true),
    ];
    await server.play(accept({ has }, peer.sdp()));
    await server.play(reporting("success"));
    await seat.shows({ call: { state: "active", remotely_initiated: true }, floor: { state: "idle" } });
    await desk.newest("/remote-requests", { requester: { id: id("desk2") }, result: "succeeded" });
  });

  await test.step("it calls a user in the mode that was asked for", async () => {
    const [stem, callee] = ["remotely-initiated-private-call", { "mcptt-called-party-id": id("tanker5") }];
    await server.play(asking(stem, { ...from("desk2"), ...callee }, { "ric-commencement-mode": "manual-mode" }));
    await server.play(accept({ has: [/\nAnswer-Mode: Manual/, ...listing("tanker5")] }, peer.sdp()));
    const checks = [holding("mcptt-called-party-id", id("tanker5")), holding("remotely-initiated-call-outcome", "success")];
    await server.play(responding(stem, "desk2", ...checks));
  });

  expect([...peer.voice.received, ...peer.floor.received]).toEqual([]);
});

test("one desk makes another select a group and call it, through Kamailio", async ({ startCores, startGateway }) => {
  const [core] = await startCores({});
  const gateway = await startGateway({ sip: core.settings("tcp"), mcptt: { psi: PSI }, media: await mediaPorts() });
  const asker = await gateway.addAccount("desk1", { ...DESK1, allow: ALL_RIGHTS });
  const second = JSON.parse(JSON.stringify(DESK1).replaceAll("desk1", "desk2"));
  const asked = await gateway.addAccount("desk2", { ...second, allow: "accept-remote-requests" });
  await Promise.all([asker.registered(), asked.registered()]);
  const seat = await attend(gateway, asked);

  const selection = groupCall("desk2", "fire-ops", { kind: "selected-group", verify_affiliation: true });
  expect(await asker.ask(selection)).toMatchObject({ state: "succeeded" });
  expect(await asked.get("/board")).toMatchObject({ selected_group: { id: id("fire-ops") } });

  expect(await asker.ask(groupCall("desk2", "fire-ops", { priority: "mcpttp.11" }))).toMatchObject({ state: "succeeded" });
  await seat.shows({ call: { state: "active", target: id("fire-ops"), priority: "mcpttp.11", remotely_initiated: true } });
  await asked.newest("/remote-requests", { requester: { id: id("desk1") }, kind: "group", result: "succeeded" });
  expect(core.admitted(`INVITE ${PSI} `)).toMatchObject([{ text: expect.stringContaining("Resource-Priority: mcpttp.11") }]);
});
