// Aliases, calls to several, transfers, patches and texts, with SIPp as the server behind Kamailio.

import { CANCEL, DESK_HANGS_UP, accept, answered, inDialog, invite, refused } from "../support/call.js";
import { expect } from "../support/index.js";
import { PSI } from "../support/installation.js";
import { CONTACT, receive, request, respond, unsubscribed } from "../support/scenario.js";
import { FOR_THE_SERVICE, from, hear, holding, id, info, listing, tell, test } from "../support/server.js";
import { attend } from "../support/voice.js";

test.use({ moreSettings: { mcptt: { psi: PSI, preconfigured_group: id("spare") }, mcdata: { psi: id("mcdata") } } });

const warning = (number) => ({ headers: [`Warning: 399 mcx.example "${number} refused"`] });

/** Steps: SIPp takes a request of the desk's, and turns it down with a warning. */
function turnDown(method, status, number, has = []) {
  const isInvite = method === "INVITE";
  return [receive(method, { has }), respond(status, { ...warning(number), opensDialog: isInvite }), isInvite ? receive("ACK") : []];
}

/** Has SIPp play its steps while the desk posts, and resolves with the answer to that. */
async function during({ server, desk }, steps, path, body, method = "POST") {
  const sipp = await server.start(steps);
  const answer = await desk.call(method, path, body);
  await sipp.satisfied();
  return answer;
}

/** Steps: SIPp grants a subscription, and tells these `functionalAlias` attributes of its subject. */
function notify(has, subject, attributes, afterwards = receive(200)) {
  const aliases = attributes.map((some) => `<functionalAlias xmlns="urn:3gpp:ns:mcpttPresInfoFA:1.0" ${some} status="activated"/>`);
  const text = `<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="${id(subject)}"><tuple id="t"><status>${aliases.join("")}</status></tuple></presence>`;
  return [
    receive("SUBSCRIBE", { has: ["Event: presence", holding("mcptt-request-uri", id(subject)), ...has], keeps: { desk: /From: ([^\r]*)/ }, opensDialog: true }),
    respond("200 OK", { opensDialog: true, headers: ["Expires: 3600"] }),
    request("NOTIFY", "[next_url]", {
      headers: ["To: [$desk]", "[routes]", CONTACT, "Event: presence", "Subscription-State: active;expires=3600"],
      parts: [{ type: "application/pidf+xml", text }],
    }),
    afterwards,
  ];
}

test("a role's holders are asked for, a role is called, and the desk takes one", async ({ network, peer }) => {
  const { server, gateway, desk } = network;
  const [seat, role] = [await attend(gateway, desk), id("commander")];

  await test.step("the holders are told, or withheld", async () => {
    const path = `/aliases/${role}/holders`;
    const told = notify([holding("req-type", "fa-user-status-determination")], "commander", [`user="${id("battalion1")}"`], unsubscribed());
    expect((await during(network, told, path, undefined, "GET")).body.users).toMatchObject([{ id: id("battalion1") }]);
    const { body } = await during(network, turnDown("SUBSCRIBE", "403 Forbidden", 100), path, undefined, "GET");
    expect(body).toMatchObject({ users: [], cause: { code: "holders_not_known" } });
  });

  await test.step("a 300 names the holder, and 145 says that there is none", async () => {
    const call = { kind: "private", target: role, alias: role };
    const asking = [...listing("commander"), holding("call-to-functional-alias-ind", "true")];
    const named = { opensDialog: true, parts: [info({ "mcptt-request-uri": id("battalion1") })] };
    await during(network, [receive("INVITE", { has: asking }), respond("300 Multiple Choices", named), receive("ACK")], "/calls", call);
    const second = { has: [...listing("battalion1"), holding("called-functional-alias-URI", role)], lacks: ["call-to-functional-alias-ind"] };
    const sipp = await server.start(accept(second, peer.sdp()), DESK_HANGS_UP);
    const live = await seat.shows({ call: { state: "active", target: id("battalion1"), target_alias: { id: role } } });
    await desk.act("POST", `/calls/${live.id}/end`);
    await sipp.satisfied();
    await during(network, turnDown("INVITE", "403 Forbidden", 145, asking), "/calls", call);
    await desk.newest("/calls", { state: "ended", cause: { code: "no_holder" } });
  });

  await test.step("the desk's PUBLISH is refused with 201, and then taken", async () => {
    const change = { alias: role, active: true };
    const has = ["Event: presence", `functionalAliasID="${role}"`, "<p-id-fa"];
    const refusal = desk.call("POST", "/aliases", change);
    await server.play(notify([holding("request-type", "functional-alias-status-determination")], "desk1", [`functionalAliasID="${role}"`]));
    await server.play(turnDown("PUBLISH", "403 Forbidden", 201, has));
    expect(await refusal).toMatchObject({ status: 409, body: { code: "alias_refused" } });
    expect((await desk.get("/aliases")).items).toEqual([]);
    expect(await during(network, [receive("PUBLISH", { has }), respond("200 OK")], "/aliases", change)).toMatchObject({ status: 204 });
    expect((await desk.get("/aliases")).items).toMatchObject([{ id: role }]);
  });
});

test("several are called, for the first to answer or as a group", async ({ network, peer }) => {
  const { server, gateway, desk } = network;
  const seat = await attend(gateway, desk);
  for (const [kind, type, element, target, refusal] of [
    ["private", "first-to-answer", "mcptt-called-party-id", "medic4", 156],
    ["group", "adhoc", "mcptt-calling-group-id", "adhoc-7", 185],
  ]) {
    const call = { kind, target: id("engine7"), also: [id("medic4")] };
    const checks = { has: [...FOR_THE_SERVICE, holding("session-type", type), ...listing("engine7"), ...listing("medic4")], lacks: ["Answer-Mode"] };
    const sipp = await server.start(accept(checks, [peer.sdp(), info({ [element]: id(target) })]), DESK_HANGS_UP);
    await desk.call("POST", "/calls", call);
    await desk.act("POST", `/calls/${(await seat.shows({ call: { state: "active", target: id(target) } })).id}/end`);
    await sipp.satisfied();
    await during(network, turnDown("INVITE", "403 Forbidden", refusal), "/calls", call);
    await desk.newest("/calls", { cause: { code: "not_allowed", warning: refusal } });
  }

  await test.step("as one of several the desk rings, and loses by a CANCEL or by a BYE", async () => {
    const ringing = [invite([peer.sdp(), info({ "session-type": "first-to-answer", ...from("ladder2") })], "Priv-Answer-Mode: Auto"), receive(180)];
    await server.play(ringing, CANCEL, refused(487));
    await desk.newest("/calls", { state: "ended", answered_at: null, cause: { code: "answered_elsewhere" } });
    const late = inDialog("BYE", 2, { parts: [info({}, { "release-reason": "not selected for call" })] });
    const sipp = await server.start(ringing, answered(), late, receive(200, { has: ["CSeq: 2 BYE"] }));
    await desk.act("POST", `/calls/${(await seat.shows({ call: { state: "ringing" } })).id}/answer`);
    await sipp.satisfied();
    await desk.newest("/calls", { answered_at: expect.any(String), cause: { code: "answered_elsewhere" } });
    expect((await desk.get("/board")).missed_calls).toEqual([]);
  });
});

for (const { verb, state, has, outcome, refusal, mode, last } of [
  { verb: "transfer", state: "active", has: holding("mcptt-called-party-id", id("medic4")), outcome: "transfer-call-outcome", refusal: 170, mode: "Auto", last: answered() },
  { verb: "forward", state: "ringing", has: holding("forwarding-target-orig-id", id("medic4")), outcome: "forwarding-call-outcome", refusal: 173, mode: "Manual", last: receive(180) },
]) {
  test(`the desk asks to ${verb} a call, and follows such a request`, async ({ network, peer }) => {
    const { server, gateway, desk } = network;
    const seat = await attend(gateway, desk);
    const asking = [holding("request-type", `${verb}-private-call-request`), has, ...listing("engine7")];

    await test.step("the other party of an answered or a ringing call is followed", async () => {
      const call = { kind: "private", target: id("engine7") };
      await during(network, verb === "transfer" ? accept({}, peer.sdp()) : turnDown("INVITE", "480 Temporarily Unavailable", 175), "/calls", call);
      await desk.newest("/calls", verb === "transfer" ? { state: "active" } : { cause: { code: "forwarded" } });
      const extensions = { "request-type": `${verb}-private-call-request`, "forwarding-target-id": id("ladder2") };
      await server.play(tell([info({ ...from("engine7"), "mcptt-called-party-id": id("ladder2") }, extensions)]));
      await server.play(accept({ has: [...listing("ladder2"), /<call-(transfer|forwarding)-ind>true/] }, peer.sdp()));
      await server.play(hear(holding("response-type", `${verb}-private-call-response`), holding(outcome, "success"), ...listing("engine7")));
    });

    await server.play(invite([peer.sdp(), info({ "session-type": "private", ...from("engine7") })], `Answer-Mode: ${mode}`), last);
    const call = await seat.shows({ call: { state, direction: "incoming" } });
    const passOn = () => desk.call("POST", `/calls/${call.id}/transfer`, { target: id("medic4") });
    const [denied] = await Promise.all([passOn(), server.play(turnDown("MESSAGE", "403 Forbidden", refusal, asking))]);
    expect(denied).toMatchObject({ status: 409, body: { code: "not_allowed" } });
    expect(await desk.get(`/calls/${call.id}`)).toMatchObject({ state });

    const passed = passOn();
    await server.play(hear(...asking));
    await server.play(tell([info(from("engine7"), { "response-type": `${verb}-private-call-response`, [outcome]: "success" })]));
    expect(await passed).toMatchObject({ status: 204 });
    await desk.newest("/calls", { id: call.id, cause: { code: verb === "transfer" ? "transferred" : "forwarded" } });
  });
}

test("a patch is refused, made, called and removed", async ({ network, peer }) => {
  const { server, gateway, desk } = network;
  const seat = await attend(gateway, desk);
  const groups = [id("fire-ops"), id("ems")];
  const creation = [holding("regroup-action", "create"), holding("preconfigured-group", id("spare")), ...groups.map((group) => holding("group", group))];
  const { body: problem } = await during(network, turnDown("MESSAGE", "403 Forbidden", 160, creation), "/patches", { groups });
  expect(problem.detail).toBe("The network does not let this desk patch fire-ops@mcx.example + ems@mcx.example.");
  const { body: patch } = await during(network, hear(...creation), "/patches", { groups });

  const sipp = await server.start(invite([peer.sdp(), info({ "session-type": "prearranged", ...from("medic4"), "mcptt-calling-group-id": patch.uri })]), answered(), DESK_HANGS_UP);
  await desk.act("POST", `/calls/${(await seat.shows({ call: { state: "active", patched: groups } })).id}/end`);
  await sipp.satisfied();

  const [path, removal] = [`/patches/${patch.id}`, [holding("regroup-action", "remove"), holding("mcptt-regroup-uri", patch.uri)]];
  expect(await during(network, turnDown("MESSAGE", "403 Forbidden", 161, removal), path, undefined, "DELETE")).toMatchObject({ status: 409 });
  expect(await during(network, hear(...removal), path, undefined, "DELETE")).toMatchObject({ status: 204 });
  expect((await desk.get("/patches")).items).toEqual([]);
});

test("a text is refused, taken and read, and one that comes twice is listed once", async ({ network }) => {
  const { server, desk } = network;
  const uuid = (text) => Buffer.from(text.replaceAll("-", ""), "hex");
  const binary = (kind, ...pieces) => ({
    type: `application/vnd.3gpp.mcdata-${kind}\nContent-Transfer-Encoding: base64`,
    text: Buffer.concat(pieces.map((piece) => Buffer.from(piece))).toString("base64"),
  });
  const fromEngine = {
    type: "application/vnd.3gpp.mcdata-info+xml",
    text: `<mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params><mcdata-calling-user-id type="Normal"><mcdataURI>${id("engine7")}</mcdataURI></mcdata-calling-user-id></mcdata-Params></mcdatainfo>`,
  };
  // SIPp's checks end at the first zero byte, so the binary parts are for the snapshots to pin.
  const service = [`MESSAGE ${id("mcdata")} `, "P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata.sds", "Accept-Contact: *;+g.3gpp.mcdata.sds;require;explicit", ...listing("engine7")];
  const [sending, text] = [[...service, holding("request-type", "one-to-one-sds")], { to: id("engine7"), text: "Hi" }];
  await expect.poll(async () => (await desk.get("/board")).texting.obstacle).toBeNull();

  await during(network, turnDown("MESSAGE", "403 Forbidden", 203, sending), "/texts", text);
  await desk.newest("/texts", { state: "failed", cause: { code: "too_large" } });
  const { body: sent } = await during(network, [receive("MESSAGE", { has: sending }), respond("202 Accepted")], "/texts", text);
  await desk.newest("/texts", { state: "sent", receipts: [] });
  const time = [0, 0x6a, 0xb6, 0x62, 0x40];
  await server.play(tell([fromEngine, binary("signalling", [5, 4], time, uuid(sent.conversation_id), uuid(sent.message_id))]));
  await desk.newest("/texts", { receipts: [{ user: { id: id("engine7") }, state: "read" }] });

  const reply = [fromEngine, binary("signalling", [1], time, uuid(sent.conversation_id), Buffer.alloc(16, 7), [0x81]), binary("payload", [3, 1, 0x78, 0, 4, 1], "<b>")];
  await server.play(tell(reply));
  await server.play(receive("MESSAGE", { has: service, lacks: ["request-type"] }), respond("202 Accepted"));
  await server.play(tell(reply));
  expect((await desk.get("/texts")).items.filter(({ direction }) => direction === "incoming")).toMatchObject([{ text: "<b>", state: "unread" }]);
});
