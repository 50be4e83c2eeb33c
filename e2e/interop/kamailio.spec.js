// The gateway's work through a SIP core that we did not write, with the simulator behind it.

import { makeCertificate } from "../support/certificates.js";
import { DESK1, expect, groupCall } from "../support/index.js";
import { HAS_IPV6, test } from "../support/kamailio.js";
import { freePort } from "../support/ports.js";
import { startRelay } from "../support/relay.js";

const WAYS = [
  ["udp", "127.0.0.1", "MD5"],
  ["tcp", "127.0.0.1", "SHA-256"],
  ["tls", "127.0.0.1", "MD5"],
  ...(HAS_IPV6 ? [["udp", "[::1]", "SHA-256"], ["tls", "[::1]", "SHA-256"]] : []),
];

for (const [transport, host, algorithm] of WAYS) {
  test(`a call, and affiliation before one, pass over ${transport} at ${host} with ${algorithm}`, async ({ startCores, startDesk }) => {
    const [core] = await startCores({ algorithm });
    const { desk } = await startDesk(core.settings(transport, host));
    await desk.registered();

    expect(await desk.ask(groupCall("engine7"))).toMatchObject({ state: "succeeded" });
    expect(await desk.ask(groupCall("ladder2", "hazmat"))).toMatchObject({
      state: "rejected",
      cause: { sip_status: 403, warning: 120 },
    });
    const checked = groupCall("ladder2", "hazmat", { verify_affiliation: true });
    expect(await desk.ask(checked)).toMatchObject({ state: "succeeded" });
    // The server would reject this, had the radio lost its earlier group.
    expect(await desk.ask(groupCall("ladder2"))).toMatchObject({ state: "succeeded" });

    const sent = {
      transport,
      source: expect.stringMatching(host === "[::1]" ? /:1$/ : host),
      text: expect.stringContaining(`algorithm=${algorithm}`),
    };
    await expect.poll(() => core.requests).toEqual(Array(4).fill(sent));
    // The subscription is ended within its dialog, by way of the recorded route.
    const ending = () => core.admitted("SUBSCRIBE").find(({ text }) => /^Expires: 0\r/m.test(text));
    await expect.poll(() => ending()?.text).toMatch(/^Route: .*;lr/m);
  });
}

test("a proxy whose certificate has another name is sent nothing", async ({ startCores, startDesk }) => {
  const [core] = await startCores({});
  const { desk, gateway } = await startDesk({ ...core.settings("tls"), tls_server_name: "other.example" });

  await gateway.program.printed(/no contact with the SIP proxy.*other\.example/);
  expect(await desk.call("POST", "/requests", groupCall("engine7"))).toMatchObject({ status: 503 });
  expect(core.admitted("")).toEqual([]);
});

test("a public address stands in Contact and Via, and the outcome arrives by it", async ({ startCores, startDesk }) => {
  const [core] = await startCores({});
  const port = await freePort();
  const forwarding = await startRelay("udp", port);
  const public_address = `127.0.0.1:${forwarding.port}`;
  try {
    const { desk } = await startDesk({ ...core.settings("udp"), listen: `127.0.0.1:${port}`, public_address });
    await desk.registered();

    expect(await desk.ask(groupCall("engine7"))).toMatchObject({ state: "succeeded" });
    const [{ text }] = core.admitted("REGISTER");
    expect(text).toContain(`Via: SIP/2.0/UDP ${public_address};`);
    expect(text).toMatch(new RegExp(`^Contact: <sip:[^>]*@${public_address}[;>]`, "m"));
    expect(forwarding.packets.map(({ bytes }) => bytes).join()).toContain("call-outcome");
  } finally {
    forwarding.close();
  }
});

test("check passes beside a running gateway, and names the step and setting of each mistake", async ({ startCores, startDesk }) => {
  const [core] = await startCores({ algorithm: "SHA-256" });
  const { desk, gateway } = await startDesk(core.settings("tls"));
  await desk.registered();

  const { code, lines } = await gateway.check();
  expect(lines.at(-1)).toContain("Everything works");
  expect(lines).toContainEqual(expect.stringMatching(/^passed +service authorisation of desk1/i));
  expect(code).toBe(0);

  const stranger = await makeCertificate(core.folder, "stranger");
  await gateway.addAccount("desk2", {
    ...DESK1,
    "mcptt-id": "sip:desk2@mcx.example",
    "sip-uri": "sip:desk2@ims.example",
    "sip-user": "desk2",
    "sip-password-file": "mistyped",
  });
  const wrong = (sip) => ({ account: "desk1", settings: { sip } });
  const foreign = { tls_certificate_file: stranger.certificate, tls_key_file: stranger.key };
  for (const [mistake, verdict] of [
    [wrong({ proxy: `sips:127.0.0.1:${await freePort()}` }), /^failed +transport: .*port.* in sip\.proxy/i],
    [wrong({ tls_ca_file: stranger.certificate }), /^failed +TLS: .*sip\.tls_ca_file/i],
    [wrong({ tls_server_name: "other.example" }), /^failed +TLS: .*other\.example.*sip\.tls_server_name/i],
    [wrong(foreign), /^failed +TLS: .*sip\.tls_certificate_file/i],
    [{ account: "desk2" }, /^failed +registration of desk2: .*SIP password/i],
  ]) {
    const failure = await gateway.check(mistake);
    expect(failure.lines.at(-1)).toMatch(verdict);
    expect(failure.code).toBe(1);
  }

  expect(core.requests).toEqual([]);
  expect(await desk.ask(groupCall("engine7"))).toMatchObject({ state: "succeeded" });
});
