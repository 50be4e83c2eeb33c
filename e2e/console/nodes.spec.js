// Two nodes behind a load balancer, with Kamailio as the SIP core.

import { mergeTests } from "@playwright/test";
import { PSI, removingAfterwards } from "../support/index.js";
import { test as withKamailio } from "../support/kamailio.js";
import { startNodes } from "../support/nodes.js";
import { RADIOS, addDeskAndRadios } from "./control-room.js";
import { DESK_HERTZ, expect, test as withHeadset } from "./headset.js";

const test = mergeTests(withHeadset, withKamailio).extend({
  startNodes: removingAfterwards(startNodes),

  core: async ({ startCores }, use) => use((await startCores({}))[0]),

  demo: async ({ core, startNodes }, use) => {
    const room = await startNodes({ sip: core.settings("udp"), mcptt: { psi: PSI } });
    await addDeskAndRadios(room.nodes[0]);
    await use(room);
  },
});

test("a desk hears its calls at either node, and goes on when either dies", async ({ core, demo, desk, headset, page }) => {
  const [first, second] = demo.nodes;
  const loses = async (node, radio) => {
    await node.kill();
    await expect(headset.notices).toContainText(`The call with ${radio} has ended. The gateway stopped`);
    await expect(headset.bar).toContainText("No calls");
    await desk.ready();
  };

  // The browser is at the second node, and the call at the first.
  await headset.signIn();
  await headset.callMe("Engine 7");
  await page.keyboard.down("F4");
  await headset.speaks();
  await page.keyboard.up("F4");
  await headset.hears(DESK_HERTZ);
  await loses(first, "Engine 7");

  // Now both are at the second.
  await first.start();
  await headset.callMe("Medic 4");
  await loses(second, "Medic 4");

  await headset.callMe("Ladder 2");
  await expect(desk.cards).toHaveText([/Ladder 2.*Call placed/, /Medic 4.*Call placed/, /Engine 7.*Call placed/]);
  expect(core.requests.map(({ text }) => text.match(/sip:(engine7|medic4|ladder2)@/)[1])).toEqual(Object.keys(RADIOS));
});
