// Location (TS 24.379 13) and ambient listening (11.1.6), with SIPp as the MCPTT server behind Kamailio.

import { DESK_HANGS_UP, accept, answered, inDialog, invite, refused } from "../support/call.js";
import { readFields } from "../support/capture.js";
import { expect } from "../support/index.js";
import { floorPacket } from "../support/media.js";
import { receive, respond, say } from "../support/scenario.js";
import { FOR_THE_SERVICE, from, holding, id, info, listing, location, report, tell, test } from "../support/server.js";
import { attend } from "../support/voice.js";

const RELEASE = "Feature-Caps: *;+g.3gpp.mcptt.ambient-listening-call-release";
const TAKEN = 2;

/** Steps: SIPp takes a MESSAGE that has a location body and no mcptt-info. */
function hearLocation(has, status = "200 OK") {
  const always = [...FOR_THE_SERVICE.slice(0, 4), "Content-Type: application/vnd.3gpp.mcptt-location-info+xml"];
  return [receive("MESSAGE", { has: [...always, ...has], lacks: ["mcptt-info+xml"] }), respond(status)];
}

test("positions are asked for, read wherever they come, and owed", async ({ network: { server, gateway, desk }, peer }, testInfo) => {
  const positionOf = async (user) => (await desk.call("GET", `/positions?user=${id(user)}`)).body.position;
  const locate = () => desk.send({ kind: "locate", remote_user: id("engine7") });

  await test.step("a report that names its user only itself settles a request", async () => {
    const request = await locate();
    await server.play(hearLocation([`RequestId="${request.id}"`, 'refresh="true"', ...listing("engine7")]));
    await server.play(tell([report(0xc00000, 0x600000, "engine7")]));
    expect(await desk.settled(request)).toMatchObject({ state: "succeeded" });
    expect(await positionOf("engine7")).toMatchObject({ latitude: -45, longitude: 135 });
  });

  await test.step("an old server gets plain words", async () => {
    const request = await locate();
    await server.play(hearLocation([], "415 Unsupported Media Type"));
    expect((await desk.settled(request)).cause.message).toContain("cannot be asked for a position");
  });

  await test.step("the desk answers a Request, and the triggers of a Configuration", async () => {
    await server.play(tell([location('<Request RequestId="q-1"/>')]));
    await server.play(hearLocation(['ReportID="q-1"', "<CurrentLocation/>"]));
    const trigger = '<McpttSignallingEvent><LocationConfigurationReceived TriggerId="got-it"/></McpttSignallingEvent>';
    await server.play(tell([location(`<Configuration><TriggeringCriteria>${trigger}</TriggeringCriteria></Configuration>`)]));
    await server.play(hearLocation([holding("TriggerId", "got-it")]));
    expect((await desk.get("/messages/unmatched")).items).toEqual([]);
  });

  await test.step("an INVITE and a Floor Taken bring positions, and tshark reads the same", async () => {
    const seat = await attend(gateway, desk);
    const parts = [peer.sdp(), info({ "session-type": "prearranged", ...from("medic4", "fire-ops") }), report(0x200000, 0xe00000)];
    const sipp = await server.start(
      invite(parts, "Priv-Answer-Mode: Auto"),
      answered({ keeps: { floor: /m=application ([0-9]+)/ } }),
      say("port [$floor]"),
      DESK_HANGS_UP,
    );
    const port = Number((await sipp.said("port (\\d+)"))[1]);
    await expect.poll(() => positionOf("medic4")).toMatchObject({ latitude: 22.5, longitude: -45 });

    const taken = floorPacket(TAKEN, [4, Buffer.from(id("ladder2"))], [19, [6, 0x40, 0, 0, 0xc0, 0, 0]]);
    await peer.floor.send(taken, port);
    await expect.poll(() => positionOf("ladder2")).toMatchObject({ latitude: 45, longitude: -90 });
    const fields = ["loc_type", "lat", "long"].map((name) => `rtcp.app_data.mcptt.${name}`);
    expect(await readFields(testInfo.outputPath("floor.pcapng"), [taken], { protocol: "rtcp", fields })).toEqual([`6|${2 ** 22}|${-(2 ** 22)}|`]);
    await desk.act("POST", `/calls/${(await seat.shows({ call: { state: "active" } })).id}/end`);
    await sipp.satisfied();
  });
});

test("the desk listens, and is never listened to", async ({ network: { server, gateway, desk }, peer }) => {
  const seat = await attend(gateway, desk);
  const listen = (user) => desk.call("POST", "/calls", { kind: "private", target: id(user), listen: true, note: "No answer." });
  const session = (type) => info({ "session-type": "ambient-listening", ...from("ladder2") }, { "ambient-listening-type": type });
  // This peer's SDP lets the desk send, which must make no difference.
  const tryToTalk = async (call) => {
    seat.command("key_down", { call: call.id });
    seat.speak(12_000);
    await seat.flush();
    seat.command("key_up");
  };

  await test.step("remote-init, which the desk may end", async () => {
    const has = [
      ...[...FOR_THE_SERVICE, ...listing("engine7"), "Priv-Answer-Mode: Auto", "a=recvonly", "mc_implicit_request"],
      ...[holding("session-type", "ambient-listening"), holding("ambient-listening-type", "remote-init")],
    ];
    const sipp = await server.start(accept({ has }, peer.sdp(), RELEASE), DESK_HANGS_UP);
    expect(await listen("engine7")).toMatchObject({ status: 202 });
    const call = await seat.shows({ call: { state: "active", listen: true, must_stay: false } });
    await tryToTalk(call);
    await desk.act("POST", `/calls/${call.id}/end`);
    await sipp.satisfied();
  });

  await test.step("local-init is answered at once, and a server may keep the desk in it", async () => {
    const call = [invite([peer.sdp(), session("local-init")]), answered({ has: ["a=recvonly"] })];
    await server.play(call, inDialog("BYE", 2), receive(200, { has: ["CSeq: 2 BYE"] }));
    await desk.newest("/calls", { caller: id("ladder2"), listen: true, must_stay: true, state: "ended" });
    await server.play(invite([peer.sdp(), session("remote-init")], "Priv-Answer-Mode: Auto"), refused(488));
  });

  await test.step("without the feature tag, the desk sends no BYE", async () => {
    const sipp = await server.start(accept({}, peer.sdp()));
    await listen("medic4");
    const call = await seat.shows({ call: { state: "active", must_stay: true } });
    expect(await desk.call("POST", `/calls/${call.id}/end`)).toMatchObject({ status: 409, body: { code: "release_not_allowed" } });
    await sipp.satisfied();
  });

  expect([...peer.voice.received, ...peer.floor.received]).toEqual([]);
});
