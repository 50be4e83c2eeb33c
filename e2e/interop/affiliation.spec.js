// Affiliation before a call, against SIPp. affiliation.xml holds its checks of the published list.

import path from "node:path";
import { dissect } from "../support/capture.js";
import { DESK1, PSI, expect, groupCall, removingAfterwards, test as base } from "../support/index.js";
import { startSipp } from "../support/sipp.js";

const scenario = path.join(import.meta.dirname, "affiliation.xml");

const test = base.extend({
  startSipp: removingAfterwards(startSipp),

  /** Asks ladder2 to call the group, and resolves once SIPp has played its part without a fault. */
  play: ({ startSipp, startGateway }, use, testInfo) =>
    use(async ({ group, calls, flags, ending }) => {
      const sipp = await startSipp({ scenario, transport: "tcp", calls, flags });
      const gateway = await startGateway({ sip: { proxy: sipp.proxy }, mcptt: { psi: PSI } });
      const desk = await gateway.addAccount("desk1", { ...DESK1, "access-token-file": undefined });
      await desk.registered();
      const request = await desk.ask(groupCall("ladder2", group, { verify_affiliation: true }));
      // First, since after another ending SIPp would wait for calls that never come.
      expect(request).toMatchObject(ending);
      await sipp.satisfied();
      const capture = await dissect(testInfo.outputPath("sip.pcapng"), "tcp", sipp.packets);
      expect(capture.complaints).toEqual([]);
      return capture.messages;
    }),
});

test("a radio keeps its groups, gains one, and is asked to call only then", async ({ play }) => {
  const messages = await play({ group: "hazmat", calls: 5, ending: { state: "succeeded" } });

  expect(messages.indexOf("200 NOTIFY")).toBeLessThan(messages.indexOf("200 SUBSCRIBE"));
  const beforeTheRequest = messages.slice(0, messages.indexOf("MESSAGE"));
  expect(beforeTheRequest.filter((message) => message === "NOTIFY")).toHaveLength(3);
});

test("when the server refuses the group, no MESSAGE leaves", async ({ play }) => {
  const cause = { code: "affiliation_refused", sip_status: 403, warning: 102 };
  const messages = await play({ group: "traffic", calls: 4, flags: ["expects_refusal"], ending: { state: "refused", cause } });

  expect(messages).toContain("403 PUBLISH");
  expect(messages).not.toContain("MESSAGE");
});
