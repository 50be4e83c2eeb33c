// The main job against SIPp and Wireshark: a peer and a reader that share no code with us.
// network.xml holds SIPp's side, and its checks of our headers.

import path from "node:path";
import { dissect } from "../support/capture.js";
import { DESK1, PSI, expect, groupCall, removingAfterwards, test as base } from "../support/index.js";
import { startSipp } from "../support/sipp.js";

const scenario = path.join(import.meta.dirname, "network.xml");
const SIGNING_ON = [
  ...["REGISTER", "401 REGISTER", "REGISTER", "200 REGISTER"],
  ...["PUBLISH", "200 PUBLISH"],
];
const DELIVERY = ["MESSAGE", "200 MESSAGE"];

const test = base.extend({
  transport: ["udp", { option: true }],
  startSipp: removingAfterwards(startSipp),

  /** Starts SIPp and a gateway with one desk. */
  connect: ({ transport, startSipp, startGateway }, use) =>
    use(async ({ calls, sipPassword }) => {
      const sipp = await startSipp({ scenario, transport, calls });
      const gateway = await startGateway({
        sip: { proxy: sipp.proxy },
        mcptt: { psi: PSI },
      });
      const desk = await gateway.addAccount("desk1", {
        ...DESK1,
        "sip-password-file": sipPassword,
        "access-token-file": "desk1-token",
      });
      return { sipp, desk };
    }),

  /** Sends one request, and resolves once SIPp has played all its part and found no fault. */
  play: ({ transport, connect }, use, testInfo) =>
    use(async (order) => {
      const { sipp, desk } = await connect({ calls: 3, sipPassword: "desk1-sip-password" });
      await desk.registered();
      const request = await desk.send(order);
      await sipp.satisfied();
      const capture = await dissect(testInfo.outputPath("sip.pcapng"), transport, sipp.packets);
      expect(capture.complaints).toEqual([]);
      return { desk, request, capture };
    }),
});

for (const transport of ["udp", "tcp"]) {
  test.describe(`over ${transport}`, () => {
    test.use({ transport });

    test("a group request succeeds", async ({ play }) => {
      const { desk, request, capture } = await play(groupCall("engine7"));

      expect(await desk.settled(request)).toMatchObject({ state: "succeeded", cause: null });
      expect(capture.messages).toEqual([...SIGNING_ON, ...DELIVERY, ...DELIVERY]);
      expect(capture.xmlTexts).toContain("remotely-initiated-group-call-request");
    });

    test("a private request with every option arrives whole, and fails", async ({ play }) => {
      const { desk, request, capture } = await play({
        kind: "private",
        remote_user: "sip:engine9@mcx.example",
        target: "sip:medic4@mcx.example",
        priority: "mcpttp.7",
        commencement: "force-auto",
      });

      expect(await desk.settled(request)).toMatchObject({ state: "failed" });
      expect(capture.messages).toEqual([...SIGNING_ON, ...DELIVERY, ...DELIVERY]);
      expect(capture.xmlTexts).toEqual(expect.arrayContaining(["mcpttp.7", "force-auto-mode"]));
    });

    test("a rejection is explained by its warning", async ({ play }) => {
      const { desk, request } = await play(groupCall("ladder2"));

      expect(await desk.settled(request)).toMatchObject({
        state: "rejected",
        cause: { code: "not_affiliated", sip_status: 403, warning: 120 },
      });
    });

    test("a body that is not XML gets 400, and settles nothing", async ({ play }) => {
      const { desk, request, capture } = await play(groupCall("garbled"));

      expect(capture.messages).toEqual([...SIGNING_ON, ...DELIVERY, "MESSAGE", "400 MESSAGE"]);
      const state = async () => (await desk.get(`/requests/${request.id}`)).state;
      await expect.poll(state).toBe("accepted");
    });

    test("a call gets 480", async ({ play }) => {
      const { capture } = await play(groupCall("caller"));

      expect(capture.messages).toEqual([...SIGNING_ON, ...DELIVERY, "INVITE", "480 INVITE", "ACK"]);
    });

    test("a desk with the wrong SIP password cannot send", async ({ connect }) => {
      const { sipp, desk } = await connect({ calls: 1, sipPassword: "mistyped" });
      await sipp.satisfied();

      expect(sipp.log).toContain("403 Wrong Password");
      expect(await desk.call("POST", "/requests", groupCall("engine7"))).toMatchObject({ status: 503 });
    });

    test("tshark does complain of a malformed message", async ({}, testInfo) => {
      const head = "MESSAGE sip:pf@mcx.example SIP/2.0\r\nContent-Type: multipart/mixed";
      const bytes = Buffer.from(`${head}\r\nContent-Length: 1\r\nCSeq: x\r\n\r\nx`);
      const file = testInfo.outputPath("sip.pcapng");

      const capture = await dissect(file, transport, [{ fromGateway: true, bytes }]);
      expect(capture.complaints).not.toEqual([]);
    });
  });
}
