import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { expect, test as base } from "./desk.js";

const test = base.extend({
  demo: async ({ startDemo }, use) => {
    await use(await startDemo({ settings: { webhooks: { allowed_networks: '["127.0.0.1"]' } } }));
  },
  receiver: async ({}, use) => {
    const receiver = { status: 204, deliveries: [] };
    const server = createServer(async (request, response) => {
      receiver.deliveries.push({ headers: request.headers, body: await text(request) });
      response.writeHead(receiver.status).end();
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    await use(Object.assign(receiver, { url: `http://127.0.0.1:${server.address().port}/` }));
    server.close();
  },
});

test("a webhook is added, tested, edited, redelivered to and removed", async ({ desk, page, receiver }) => {
  await desk.signIn("admin", "/webhooks");
  await desk.press("Add webhook");
  await desk.fill({ URL: receiver.url.replace("http", "ftp"), Label: "CAD" });
  await page.getByLabel("webhook.updated").check();
  await desk.press("Save");
  await expect(page.getByRole("alert")).toContainText("URL");
  await desk.fill({ URL: receiver.url });
  await desk.press("Save");
  const secret = await page.getByLabel("Signing secret").inputValue();
  await desk.press("I have copied it");
  await expect(page.getByLabel("Signing secret")).toHaveCount(0);

  await desk.press("Send a test");
  await expect(page.getByRole("alert")).toHaveText("The receiver took it.");
  const events = () => receiver.deliveries.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
  expect(events().map(({ type }) => type)).toContain("webhook.test");

  await desk.press("Edit CAD");
  await desk.fill({ Label: "Records" });
  await desk.press("Save");
  await expect(desk.rows).toHaveText([/Records.*Delivering/]);
  await desk.press("Deliveries Records");
  const redeliver = page.getByRole("button", { name: /^Redeliver/ }).first();
  await expect(redeliver).toBeVisible();
  receiver.status = 500;
  await redeliver.click();
  await expect(page.getByRole("alert")).toContainText("500");
  await expect(page.getByText("Redelivery", { exact: true })).toBeVisible();

  await desk.press("Edit Records");
  await desk.press("Remove");
  await desk.press("Confirm: remove");
  await expect(page.getByText("No webhooks")).toBeVisible();
});
