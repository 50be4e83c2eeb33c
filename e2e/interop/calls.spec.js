// Calls, with SIPp as the MCPTT server behind Kamailio, and tshark reading the gateway's media.

import { CANCEL, DESK_HANGS_UP, accept, answered, inDialog, invite, refused } from "../support/call.js";
import { readFields } from "../support/capture.js";
import { PSI, expect } from "../support/index.js";
import { floorPacket, startMediaPeer } from "../support/media.js";
import { CONTACT, TRYING, receive, say } from "../support/scenario.js";
import { FOR_THE_SERVICE, from, hear, holding, id, info, listing, test } from "../support/server.js";
import { attend } from "../support/voice.js";

const privateCall = (user) => info({ "session-type": "private", ...from(user) });
const groupCall = (user, more) => info({ "session-type": "prearranged", ...from(user, "fire-ops"), ...more });
const callMe = (user) => ({ kind: "private", remote_user: id(user), target: id("desk1") });

test("calls come and go as SIPp expects", async ({ network: { server, gateway, desk }, peer }) => {
  await test.step("an empty desk refuses, and lists the call as missed", async () => {
    await server.play(invite([peer.sdp(), privateCall("engine9")], "Priv-Answer-Mode: Auto"), refused(480));
    await desk.newest("/calls", { caller: id("engine9"), state: "missed", cause: { code: "no_console" } });
  });
  const seat = await attend(gateway, desk);

  await test.step("Call me is answered by itself, and the network hangs up", async () => {
    expect(await desk.call("PUT", "/calls/settings", { auto_answer: true })).toMatchObject({ status: 200 });
    const request = await desk.send(callMe("engine7"));
    await server.play(hear(holding("mcptt-called-party-id", id("desk1")), ...listing("engine7")));
    const offer = peer.sdp({ payloadType: 104, format: "octet-align=1;mode-set=0,1,2" });
    const mirrored = [/m=audio [0-9]+ RTP\/AVP 104\r/, "a=rtpmap:104 AMR-WB/16000", /a=fmtp:104 [^\r]*octet-align=1/];
    await server.play(
      invite([offer, privateCall("engine7")], "Answer-Mode: Auto", "Resource-Priority: mcpttp.7"),
      answered({ has: [...mirrored, "mode-set=0,1,2", /m=application [0-9]+ udp MCPTT/] }),
      inDialog("BYE", 2),
      receive(200, { has: ["CSeq: 2 BYE"] }),
    );
    const ended = { state: "ended", cause: { code: "ended_by_network" } };
    const call = await desk.newest("/calls", { request: request.id, priority: "mcpttp.7", ...ended });
    expect(await desk.settled(request)).toMatchObject({ state: "succeeded", call: call.id });
  });

  await test.step("a manual call rings, is refreshed, becomes an emergency, and the desk hangs up", async () => {
    const timer = "Session-Expires: 90;refresher=uac";
    const refreshing = [CONTACT, "Supported: timer", timer];
    const emergency = [peer.sdp({ version: 2 }), groupCall("medic4", { "emergency-ind": true })];
    const sipp = await server.start(
      [invite([peer.sdp(), groupCall("medic4")], "Answer-Mode: Manual"), receive(180), say("ringing")],
      answered({ has: [/RTP\/AVP 96\r/], lacks: ["octet-align=1"] }),
      [inDialog("UPDATE", 2, { headers: refreshing }), receive(200, { has: ["CSeq: 2 UPDATE", timer] })],
      [inDialog("INVITE", 3, { headers: refreshing, parts: emergency }), TRYING],
      [receive(200, { has: ["CSeq: 3 INVITE", timer, /m=audio [1-9]/] }), inDialog("ACK", 3), say("renewed")],
      DESK_HANGS_UP,
    );
    await sipp.said("ringing");
    const call = await seat.shows({ call: { state: "ringing", kind: "group", target: id("fire-ops") } });
    await desk.act("POST", `/calls/${call.id}/answer`);
    await sipp.said("renewed");
    await seat.shows({ call: { state: "active", condition: "emergency" } });
    await desk.act("POST", `/calls/${call.id}/end`);
    await sipp.satisfied();
    await desk.newest("/calls", { id: call.id, state: "ended", cause: { code: "left" } });
  });

  await test.step("a declined call gets 480 with warning 110", async () => {
    const sipp = await server.start(
      [invite([peer.sdp(), privateCall("ladder2")], "Answer-Mode: Manual"), receive(180), say("ringing")],
      refused(480, { has: [/Warning: 399 [^ ]+ "110 /] }),
    );
    await sipp.said("ringing");
    const call = await seat.shows({ call: { state: "ringing", caller: id("ladder2") } });
    await desk.act("POST", `/calls/${call.id}/end`);
    await sipp.satisfied();
    await desk.newest("/calls", { id: call.id, state: "ended", cause: { code: "declined" } });
  });

  await test.step("a cancelled call gets 487", async () => {
    await server.play(invite([peer.sdp(), privateCall("rescue3")], "Answer-Mode: Manual"), receive(180), CANCEL, refused(487));
    await desk.newest("/calls", { caller: id("rescue3"), state: "missed", cause: { code: "cancelled" } });
  });

  await test.step("the desk places a call", async () => {
    const has = [
      ...[`INVITE ${PSI} `, ...FOR_THE_SERVICE, /Contact: [^\r]*;\+g\.3gpp\.mcptt/, /Supported: [^\r]*timer/],
      ...["Priv-Answer-Mode: Auto", "Resource-Priority: mcpttp.9", holding("session-type", "private"), ...listing("tanker5")],
      ...["Content-Type: application/sdp", "AMR-WB/16000", "i=speech", /m=application [0-9]+ udp MCPTT/],
    ];
    const lacks = ["remotely-initiated-call-request-ind", "mc_implicit_request"];
    const sipp = await server.start(accept({ has, lacks }, peer.sdp()), DESK_HANGS_UP);
    const order = { kind: "private", target: id("tanker5"), priority: "mcpttp.9", commencement: "force-auto" };
    expect(await desk.call("POST", "/calls", order)).toMatchObject({ status: 202 });
    const call = await seat.shows({ call: { state: "active", direction: "outgoing" } });
    await desk.act("POST", `/calls/${call.id}/end`);
    await sipp.satisfied();
  });

  await test.step("SIPp does fail when a check is not met", async () => {
    const call = invite([info({ "session-type": "ambient-listening", ...from("engine7") })]);
    await expect(server.play(call, refused(488, { has: ["absent"] }))).rejects.toThrow("Failed regexp match");
    await expect(server.play(call, refused(488, { lacks: ["Call-ID"] }))).rejects.toThrow("should not");
  });

  expect([...peer.voice.received, ...peer.floor.received]).toEqual([]);
});

test("the voice follows a re-INVITE to a new port, although the part beside its offer is not XML", async ({ network: { server, gateway, desk }, peer }) => {
  const seat = await attend(gateway, desk);
  const moved = await startMediaPeer();
  // Without floor control, the key alone opens the microphone.
  const voiceOnly = (sdp) => ({ ...sdp, text: sdp.text.split("\nm=application")[0] });
  const unreadable = { ...privateCall("engine7"), text: "<mcpttinfo" };
  try {
    const sipp = await server.start(
      [invite([voiceOnly(peer.sdp()), privateCall("engine7")], "Priv-Answer-Mode: Auto"), answered()],
      [inDialog("INVITE", 2, { headers: [CONTACT], parts: [voiceOnly(moved.sdp({ version: 2 })), unreadable] }), TRYING],
      [receive(200, { has: ["CSeq: 2 INVITE"] }), inDialog("ACK", 2), say("moved")],
      DESK_HANGS_UP,
    );
    await sipp.said("moved");
    const call = await seat.shows({ floor: { state: "uncontrolled" } });
    seat.command("key_down", { call: call.id });
    const speak = () => (seat.speak(LOUD), moved.voice.received.length + peer.voice.received.length);
    await expect.poll(speak, { intervals: [20] }).toBeGreaterThan(0);
    expect(peer.voice.received).toEqual([]);
    await desk.act("POST", `/calls/${call.id}/end`);
    await sipp.satisfied();
  } finally {
    moved.close();
  }
});

const [GRANTED, TAKEN, IDLE, QUEUE_POSITION, WANTS_ACK] = [1, 2, 5, 9, 0x10];
const [SILENT, LOUD, FRAMES] = [0, 12_000, 5];

test("voice leaves only with the key and the floor, and only the peer is heard", async ({ network: { server, gateway, desk }, peer }, testInfo) => {
  const seat = await attend(gateway, desk);
  const sipp = await server.start(
    invite([peer.sdp({ payloadType: 104, format: "octet-align=1" }), groupCall("engine7")], "Priv-Answer-Mode: Auto"),
    answered({ keeps: { voice: /m=audio ([0-9]+)/, floor: /m=application ([0-9]+)/ } }),
    say("ports [$voice] [$floor]"),
    DESK_HANGS_UP,
  );
  const [voicePort, floorPort] = (await sipp.said("ports (\\d+) (\\d+)")).slice(1).map(Number);
  const call = await seat.shows({ floor: { state: "idle" } });
  /** The gateway reads a socket in order, so its Ack shows that it has read all before. */
  const announce = async (subtype, ...fields) => {
    const acks = () => peer.floor.received.filter((packet) => packet[0] === 0x8a).length;
    const before = acks();
    await peer.floor.send(floorPacket(subtype | WANTS_ACK, ...fields), floorPort);
    await expect.poll(acks, { intervals: [5] }).toBe(before + 1);
  };
  const speakInVain = () => {
    seat.speak(LOUD);
    return seat.flush();
  };

  await speakInVain();
  seat.command("key_down", { call: call.id });
  await seat.shows({ floor: { state: "requesting" } });
  await speakInVain();
  await peer.stranger.send(floorPacket(GRANTED), floorPort);
  await announce(QUEUE_POSITION, [3, [2, 5]]);
  await seat.shows({ floor: { state: "queued", position: 2 } });
  await speakInVain();

  await announce(GRANTED);
  await seat.shows({ floor: { state: "granted" } });
  for (const amplitude of [SILENT, LOUD].flatMap((each) => Array(FRAMES).fill(each))) {
    const before = peer.voice.received.length;
    seat.speak(amplitude);
    await expect.poll(() => peer.voice.received.length, { intervals: [5] }).toBeGreaterThan(before);
  }
  seat.command("key_up");
  await speakInVain();
  await expect.poll(() => peer.floor.received.map((packet) => packet[0])).toContain(0x84);
  await announce(IDLE);

  await announce(TAKEN, [4, Buffer.from(id("engine7"))]);
  await seat.shows({ floor: { state: "taken", talker: id("engine7") } });
  const [silence, tone] = [peer.voice.received.slice(0, FRAMES), peer.voice.received.slice(FRAMES)];
  let source = 0;
  /** The gateway's own packets, as a new talker's. */
  const replay = async (socket, packets) => {
    source++;
    for (const packet of packets.map((each) => Buffer.from(each))) {
      packet.writeUInt32BE(source, 8);
      await socket.send(packet, voicePort);
    }
  };
  const isLoud = (peak) => peak > LOUD / 4;
  await expect(async () => {
    await replay(peer.voice, silence);
    // Last, so that it would push the silence aside.
    await replay(peer.stranger, tone);
    expect(seat.peaks.length).toBeGreaterThanOrEqual(FRAMES);
  }).toPass({ intervals: [200] });
  expect(seat.peaks.filter(isLoud)).toEqual([]);
  await expect(async () => {
    await replay(peer.voice, tone);
    expect(seat.peaks.some(isLoud)).toBe(true);
  }).toPass({ intervals: [200] });

  await desk.act("POST", `/calls/${call.id}/end`);
  await sipp.satisfied();

  const amr = ["amr.mode:Wideband AMR", "amr.encoding.version:RFC 3267 octet aligned"];
  const voice = await readFields(testInfo.outputPath("voice.pcapng"), peer.voice.received, {
    protocol: "rtp",
    options: ["-d", "rtp.pt==104,amr", ...amr.flatMap((option) => ["-o", option])],
    fields: ["rtp.p_type", "amr.wb.cmr", "amr.toc.f", "amr.wb.toc.ft", "amr.toc.q"],
  });
  expect(voice).toEqual(Array(2 * FRAMES).fill("104|15|0|2|1|"));

  const own = ["priority", "floor_ind", "source", "msg_type"].map((name) => `rtcp.app_data.mcptt.${name}`);
  const floor = await readFields(testInfo.outputPath("floor.pcapng"), peer.floor.received, {
    protocol: "rtcp",
    fields: ["rtcp.app.name", "rtcp.app.subtype", ...own],
  });
  // Only a loaded machine causes repeats, and a Queue Position Request. A plain press names no priority.
  expect([...new Set(floor)].filter((line) => line !== "MCPT|8|||||")).toEqual([
    `MCPT|0||${0x8400}|||`,
    `MCPT|10|||0|${QUEUE_POSITION}|`,
    `MCPT|10|||0|${GRANTED}|`,
    `MCPT|4||${0x8400}|||`,
    `MCPT|10|||0|${IDLE}|`,
    `MCPT|10|||0|${TAKEN}|`,
  ]);
});
