// The console on a protected network: what people see of it, and what the wire gives away.

import { readFields } from "../support/capture.js";
import { DESK1, PSI, removingAfterwards } from "../support/index.js";
import { mediaPorts } from "../support/server.js";
import { startWiretap } from "../support/wiretap.js";
import { expectAccessible } from "./axe.js";
import { DESK_HERTZ, expect, id, test } from "./headset.js";
import { openRadioMessages } from "./radio-messages.js";

/** The demo's network and desk, in two processes with a wiretap between them. */
const tapped = test.extend({
  isProtected: [true, { option: true }],
  startWiretap: removingAfterwards(startWiretap),
  demo: async ({ isProtected, startSimulator, startGateway, startWiretap }, use) => {
    const args = ["--documents", "127.0.0.1:0", "--control", "127.0.0.1:0", ...(isProtected ? ["--protected"] : [])];
    const simulator = await startSimulator({ args });
    const [root, wire] = [await simulator.documentsUrl(), await startWiretap(Number(new URL(simulator.url).port))];
    const network = { sip: { proxy: `sip:127.0.0.1:${wire.port};transport=udp` }, mcptt: { psi: PSI }, xcap: { root }, media: await mediaPorts() };
    const gateway = await startGateway({ ...network, ...(isProtected && { security: { kms_url: root, hide_identities: true } }) });
    const api = await gateway.addAccount("desk1", DESK1);
    await expect.poll(async () => (await api.get("/directory/users?q=engine7")).items.length).toBe(1);
    const [, control] = await simulator.program.printed(/controlling the radios at (\S+)/);
    await use(Object.assign(gateway, { wire, control }));
  },
});

/** Sends a group and a private request, takes an alert, talks in a private call, places one, and talks in a group call. */
async function work({ desk, headset, page }, raiseAlert) {
  await headset.signIn();
  for (const target of ["Hazmat", "Medic 4"]) {
    await desk.compose("Squad 1", target);
    await desk.sendButton.click();
    await expect(desk.latest).toContainText(new RegExp(`Squad 1.*${target}.*Call placed|Call placed.*Squad 1.*${target}`));
  }
  await raiseAlert();
  await expect(headset.alerts).toHaveText([/Ladder 2.*° N/]);

  await headset.callMe("Engine 7");
  await speak(headset, page, "Engine 7");
  await desk.press("Leave the call with Engine 7");
  await expect(headset.calls).toHaveCount(0);
  await headset.post("/calls", { kind: "private", target: id("medic4") });
  await expect(headset.call("Medic 4")).toContainText("Nobody is talking");
  await desk.press("Leave the call with Medic 4");
  await headset.post("/calls", { kind: "group", target: id("ems") });
  await desk.tile("EMS").getByRole("button", { name: /^EMS/ }).click();
  await expect(desk.tile("EMS")).toContainText(/Quiet.*in call/);
  await speak(headset, page, "EMS");
}

/** Talks until the radio has something to play back, and waits to hear that. */
async function speak(headset, page, peer) {
  const heard = await headset.moments(DESK_HERTZ);
  await page.keyboard.down("F4");
  await expect(headset.call(peer).or(headset.desk.tile(peer))).toContainText("You are talking");
  await headset.speaks();
  await page.keyboard.up("F4");
  await expect.poll(() => headset.moments(DESK_HERTZ)).toBeGreaterThan(heard + 1);
}

test("the demo is protected, and the main jobs work on it", async ({ desk, headset, page }) => {
  await work({ desk, headset, page }, () => headset.radio("ladder2", "raise_alert"));
  await expect(page.getByRole("banner")).toContainText("Protected");
  await expect(desk.tile("EMS")).toContainText("Protected");
});

for (const isProtected of [true, false]) {
  tapped.describe(() => {
    tapped.use({ isProtected });
    const name = isProtected ? "a capture of a protected run has no radio, token or voice" : "a capture of a clear run has all three";
    tapped(name, async ({ demo: { wire, control }, desk, headset, page }, testInfo) => {
      const alert = { radio: id("ladder2"), action: { type: "raise_alert" } };
      await work({ desk, headset, page }, () => page.request.post(`${control}actions`, { data: alert }));
      await expect(page.getByRole("banner")).toContainText(isProtected ? "Protected" : "Not protected");

      const bodies = wire.sip.map(({ bytes }) => bytes.toString("latin1").split(/\r\n\r\n(.*)/s)[1] ?? "").join("");
      const keyMessages = [...bodies.matchAll(/key-mgmt:mikey (\S+)/g)].map(([, text]) => atob(text));
      expect(keyMessages.length > 1).toBe(isProtected);
      const floor = Buffer.concat(wire.application.map(({ bytes }) => bytes));
      const found = [/squad1@|medic4@|ladder2@|engine7@/.test(bodies + keyMessages), bodies.includes("desk1-access-token"), floor.includes("MCPT")];
      expect([found, floor.length > 0]).toEqual([Array(3).fill(!isProtected), true]);

      // Wireshark decodes a packet if the payload's table of contents names speech that fills it.
      const amr = ["-o", "amr.dynamic.payload.type:96", "-o", "amr.mode:Wideband AMR", "-o", "amr.encoding.version:RFC 3267 BW-efficient"];
      const voice = wire.audio.map(({ bytes }) => bytes);
      const frames = await readFields(testInfo.outputPath("voice.pcap"), voice, { protocol: "rtp", options: amr, fields: ["amr.wb.toc.ft"] });
      const share = frames.filter((line) => /^[0-8]\|$/.test(line)).length / voice.length;
      expect([voice.length > 200, isProtected ? share < 0.05 : share > 0.9], `${share} of the packets decode`).toEqual([true, true]);

      if (!isProtected) return;
      const uploads = wire.sip.filter(({ fromGateway, bytes }) => fromGateway && bytes.includes("application/mikey")).map(({ bytes }) => bytes);
      const fields = ["mikey.type", "mikey.id.role", "mikey.id.data", "mikey.sakke.len", "mikey.sign.type", "mikey.sign.len"];
      const [upload] = await readFields(testInfo.outputPath("sip.pcap"), uploads, { protocol: "sip", fields });
      // Wireshark says that of every SIP message with a zero byte in its body.
      const complaint = /Expert Info \(Warning\/Undecoded\): Trailing stray characters$/;
      expect(upload.replace(complaint, "")).toBe(`26|1,2,6,7|${id("desk1")},${PSI},kms.mcx.example,kms.mcx.example|273|2|129|`);
    });
  });
}

test("a call that is not protected rings and stands out", async ({ desk, headset, page }, testInfo) => {
  await page.setViewportSize({ width: 1366, height: 768 });
  await headset.signIn();
  await headset.callMe("Engine 7");
  await headset.radio("motor2", "call", { target: id("desk1") });
  await expect(headset.call("Motor 2")).toContainText("Not protected");
  await expect(headset.call("Engine 7")).not.toContainText("Not protected");
  await page.screenshot({ path: testInfo.outputPath("calls.png") });
  await headset.forget();
  await desk.press("Answer Motor 2");
  await headset.hearsRadio();
  await expectAccessible(page);
});

/** The demo names its SIP port only in its log. */
const logging = test.extend({ demo: async ({ startDemo }, use) => use(await startDemo({ env: { RUST_LOG: "info" } })) });

logging("an unsigned mayday raises no alert, and the desk and the supervisor are warned", async ({ demo, desk, headset, page }, testInfo) => {
  await page.setViewportSize({ width: 1024, height: 768 });
  await headset.signIn();
  const radios = await openRadioMessages(await demo.sipPort());
  try {
    const warning = page.getByRole("alert").filter({ hasText: "may have been a mayday" });
    await expect(radios.raiseAlert("engine7")).rejects.toThrow(/answered 403/);
    await expect(warning).toContainText(/A message to this desk at .* it is not signed/);
    await expect(headset.alerts).toHaveCount(0);
    await expectAccessible(page);
    await page.screenshot({ path: testInfo.outputPath("warning.png") });
    await desk.press("Dismiss the warning");
    await expect(warning).toHaveCount(0);
    await expect(radios.raiseAlert("engine7")).rejects.toThrow(/answered 403/);
    await expect(warning).toContainText("2 messages to this desk");

    await desk.signOut();
    await desk.signIn("supervisor");
    await expect(warning).toContainText("2 messages to desk1");
  } finally {
    radios.close();
  }
});

test("a supervisor sees a body opened beside the wire, and an admin the keys by ID", async ({ apiOf, desk, page }, testInfo) => {
  const api = await apiOf("desk1");
  const request = await (await api.post("requests", { data: { kind: "group", remote_user: id("engine7"), target: id("fire-ops") } })).json();
  await desk.signIn("supervisor", `/history?request=${request.id}`);
  const first = page.getByRole("list", { name: "SIP messages" }).getByRole("listitem").first();
  await first.getByText("The request").click();
  await expect(first.getByRole("figure", { name: "On the wire" })).toContainText("EncryptedData");
  await expect(first.getByRole("figure", { name: "The body, opened" })).toContainText(id("engine7"));
  await page.screenshot({ path: testInfo.outputPath("ladder.png") });

  await desk.signOut();
  await desk.signIn("admin", "/network");
  await expect(page.getByRole("region", { name: "Keys" })).toContainText(/desk1.*Supplied.*Key set.*kms\.mcx\.example.*CSK2[0-9a-f]{7}.*In use/);
  await desk.press("Run check");
  await expect(page.getByRole("region", { name: "Network check" })).toContainText(/passed.*KMS.*key set.*CSK/i);
  await expectAccessible(page);
  await page.screenshot({ path: testInfo.outputPath("network.png") });
});
