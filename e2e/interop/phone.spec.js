// AMR-WB in both directions with baresip, which shares no SIP, SDP, RTP or codec code with the gateway.

import { PHONE_HZ, prepareBaresip } from "../support/baresip.js";
import { DESK1, PSI, expect, removingAfterwards, test as base } from "../support/index.js";
import { id, mediaPorts } from "../support/server.js";
import { attend, shareOf } from "../support/voice.js";

const DESK_HZ = 500;
const test = base.extend({ prepareBaresip: removingAfterwards(prepareBaresip) });

for (const caller of ["phone", "desk"]) {
  test(`each hears the other's tone when the ${caller} calls`, async ({ prepareBaresip, startGateway }) => {
    const phone = await prepareBaresip();
    const gateway = await startGateway({ sip: { proxy: phone.proxy }, mcptt: { psi: PSI }, media: await mediaPorts() });
    const desk = await gateway.addAccount("desk1", DESK1);
    await desk.registered();
    const seat = await attend(gateway, desk);
    await phone.switchOn({ calls: caller === "phone" });
    if (caller === "desk") await desk.call("POST", "/calls", { kind: "private", target: id("engine7") });

    const call = await seat.shows({ call: { state: "active" }, floor: { state: "uncontrolled" } });
    await expect.poll(() => shareOf(PHONE_HZ, seat.samples)).toBeGreaterThan(0.8);
    expect(await phone.heard()).toEqual([]);

    seat.command("key_down", { call: call.id });
    const speaking = setInterval(() => seat.speak(8000), 20);
    try {
      await expect.poll(async () => shareOf(DESK_HZ, await phone.heard())).toBeGreaterThan(0.8);
    } finally {
      clearInterval(speaking);
    }

    await desk.act("POST", `/calls/${call.id}/end`);
    await expect.poll(() => phone.log).toMatch(/session closed: Connection reset by peer/);
  });
}
