// Two nodes behind a load balancer, with Kamailio as the SIP core.

import { writeFile } from "node:fs/promises";
import path from "node:path";
import { mergeTests } from "@playwright/test";
import { DESK1, PSI, removingAfterwards } from "../support/index.js";
import { test as withKamailio } from "../support/kamailio.js";
import { startNodes } from "../support/nodes.js";
import { DESK_HERTZ, expect, id, test as withHeadset } from "./headset.js";

const RADIOS = { engine7: "Engine 7", medic4: "Medic 4", ladder2: "Ladder 2" };

const test = mergeTests(withHeadset, withKamailio).extend({
  startNodes: removingAfterwards(startNodes),

  core: async ({ startCores }, use) => use((await startCores({}))[0]),

  demo: async ({ core, startNodes }, use) => {
    const room = await startNodes({ sip: core.settings("udp"), mcptt: { psi: PSI } });
    const [node] = room.nodes;
    const rows = Object.entries(RADIOS).map(([user, name]) => `user,${id(user)},${name}`);
    await writeFile(path.join(node.folder, "radios.csv"), ["type,mcptt_id,name", ...rows].join("\n"));
    await node.command(["import", "radios.csv"]);
    await node.addAccount("desk1", DESK1);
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
  await expect.poll(() => headset.sent.length).toBeGreaterThan(75);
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
