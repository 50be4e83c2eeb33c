// What the gateway tells other systems, read by libraries that are not ours.

import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import parsePrometheus from "parse-prometheus-text-format";
import { Webhook } from "standardwebhooks";
import { expect, test as base } from "../support/index.js";

const NOTE = 'Zoë said "go" \\ \n🚒';
const CALL = {
  kind: "group",
  remote_user: "sip:engine7@mcx.example",
  target: "sip:fire-ops@mcx.example",
  note: NOTE,
};

const test = base.extend({
  receiver: async ({}, use) => {
    const deliveries = [];
    const server = createServer(async (request, response) => {
      deliveries.push({ headers: request.headers, body: await text(request) });
      response.writeHead(204).end();
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    await use({ url: `http://127.0.0.1:${server.address().port}/`, deliveries });
    server.close();
  },
  // Its proxy never answers. A request that is refused makes an event without one.
  gateway: async ({ startGateway }, use) => {
    const proxy = createSocket("udp4");
    await once(proxy.bind(0, "127.0.0.1"), "listening");
    await use(
      await startGateway({
        sip: { proxy: `sip:127.0.0.1:${proxy.address().port};transport=udp` },
        mcptt: { psi: "sip:pf@mcx.example" },
        webhooks: { allowed_networks: ["127.0.0.1"] },
        log: { format: "json" },
      }),
    );
    proxy.close();
  },
});

test("standardwebhooks verifies each delivery, with its secret alone", async ({
  gateway,
  receiver: { url, deliveries },
}) => {
  const admin = await gateway.addAccount("admin", { role: "admin" });
  const settings = { url, events: ["request.updated"] };
  const { body: webhook } = await admin.call("POST", "/webhooks", settings);
  const verify = (secret, { body, headers }) => new Webhook(secret).verify(body, headers);

  await admin.call("POST", "/requests", CALL);
  await expect.poll(() => deliveries.length).toBe(1);
  const [first] = deliveries;
  expect(verify(webhook.secret, first)).toMatchObject({ data: { state: "refused", note: NOTE } });
  const altered = { ...first, body: first.body.replace("engine7", "engine8") };
  expect(() => verify(webhook.secret, altered)).toThrow("No matching signature");

  const { body: renewed } = await admin.call("POST", `/webhooks/${webhook.id}/secret`);
  await admin.call("POST", `/webhooks/${webhook.id}/test`);
  const trial = deliveries.find(({ body }) => body.includes("webhook.test"));
  expect(verify(renewed.secret, trial).data).toEqual({ webhook: webhook.id });
  expect(() => verify(webhook.secret, trial)).toThrow("No matching signature");
});

test("a request shows in the metrics and in the JSON log", async ({ gateway }) => {
  const admin = await gateway.addAccount("admin", { role: "admin" });
  const { id } = (await admin.call("POST", "/requests", CALL)).body.request;

  const [line] = await gateway.program.printed(/^.*request ended.*$/m);
  expect(JSON.parse(line)).toMatchObject({ level: "INFO", request: id, state: "refused" });

  const family = async (name) => {
    const families = parsePrometheus(await (await fetch(`${gateway.url}/metrics`)).text());
    return families.find((each) => each.name === name);
  };
  await expect
    .poll(async () => (await family("mcptt_requests_total")).metrics)
    .toContainEqual({ labels: { kind: "group", state: "refused" }, value: "1" });
  expect((await family("mcptt_request_outcome_seconds")).type).toBe("HISTOGRAM");
  expect(Number((await family("mcptt_event_log_position")).metrics[0].value)).toBeGreaterThan(0);
});
