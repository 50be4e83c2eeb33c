// `simulate` and `serve` as an integrator runs them, each in its own process.

import { DESK1, PSI, expect, test } from "../support/index.js";
import { id, mediaPorts } from "../support/server.js";
import { attend } from "../support/voice.js";

test("a script raises an alert and works a radio, on a server with named habits", async ({ startSimulator, startGateway }) => {
  const args = ["--control", "127.0.0.1:0", "--habit", "emergency-by-priority,late-offer", "--habit", "alert-ends-in-call"];
  const simulator = await startSimulator({ args });
  const [, control] = await simulator.program.printed(/controlling the radios at (\S+)/);
  const act = async (radio, action) => {
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ radio: id(radio), action }) };
    return (await fetch(`${control}actions`, request)).status;
  };
  const gateway = await startGateway({ sip: { proxy: simulator.uri }, mcptt: { psi: PSI }, media: await mediaPorts() });
  const desk = await gateway.addAccount("desk1", DESK1);
  await desk.registered();
  const seat = await attend(gateway, desk);

  expect(await act("engine7", { type: "raise_alert" })).toBe(204);
  await desk.newest("/alerts", { user: id("engine7"), active: true });
  expect(await act("engine7", { type: "call", target: id("desk1"), condition: "emergency" })).toBe(204);
  await seat.shows({ call: { state: "active", condition: "emergency" } });
  const { items } = await (await fetch(`${control}radios`)).json();
  expect(items.find((radio) => radio.id === id("engine7"))).toMatchObject({ is_alerting: true, call: { is_ringing: false } });

  expect(await act("engine7", { type: "cancel_alert" })).toBe(204);
  await desk.newest("/alerts", { user: id("engine7"), active: false });
  await seat.shows({ call: { state: "active", condition: null } });
  expect(await act("brush6", { type: "raise_alert" })).toBe(409);
});

test("an unknown habit is refused with the list, and the control port stays on loopback", async ({ startSimulator }) => {
  const simulator = await startSimulator();
  const refusal = (...args) => simulator.command(["simulate", "--listen", "127.0.0.1:0", ...args]);
  await expect(refusal("--habit", "sulks")).rejects.toThrow(/possible values: .*chat-groups/);
  await expect(refusal("--control", "0.0.0.0:0")).rejects.toThrow(/stays on loopback/);
});
