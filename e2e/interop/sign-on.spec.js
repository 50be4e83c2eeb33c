// OpenID Connect, in a browser, against a provider that we did not write.

import { writeFile } from "node:fs/promises";
import config from "../playwright.config.js";
import { Api, DEMO_PASSWORD, expect, removingAfterwards, test as base } from "../support/index.js";
import { startNetwork } from "./sign-on-network.js";
import { CLIENT_ID, SCOPES, startProvider } from "./sign-on-provider.js";

const SECRET = "a secret: with+signs";

const test = base.extend({
  startNetwork: removingAfterwards(startNetwork),
  startProvider: removingAfterwards(startProvider),

  /** Starts all three, with the provider still down. The account `night` has no password. */
  setUp: async ({ startNetwork, startProvider, startGateway }, use, testInfo) => {
    await use(async ({ secret } = {}) => {
      const [network, provider] = [await startNetwork(), await startProvider()];
      const oidc = { issuer: provider.issuer, client_id: CLIENT_ID };
      if (secret) {
        oidc.client_secret_file = testInfo.outputPath("client-secret");
        await writeFile(oidc.client_secret_file, secret);
      }
      const gateway = await startGateway({
        sip: { proxy: network.proxy },
        mcptt: { psi: "sip:pf@mcx.example" },
        oidc,
      });
      const add = `account add night --role dispatcher --no-password --allow remote-group-call
        --mcptt-id sip:night@mcx.example --sip-uri sip:night@ims.example`;
      await gateway.command(add.split(/\s+/));
      const night = new Api(gateway.url, (await gateway.command(["token", "create", "night"])).trim());
      await night.registered();
      return { network, provider, gateway, night };
    });
  },
});
test.use(config.projects.find(({ name }) => name === "console").use);

/** Resolves with the address that the gateway sends the browser to in the end. */
async function signOn(page, gateway, user, button = "Continue") {
  await page.context().clearCookies();
  await page.goto(`${gateway.url}/api/v1/sign-on/start`);
  await page.getByLabel("User").fill(user);
  const callback = page.waitForResponse(/sign-on\/callback/);
  await page.getByRole("button", { name: button }).click();
  await page.waitForURL(({ origin }) => origin === gateway.url);
  return (await callback).headers().location;
}

function me(page) {
  return page.evaluate(async () => (await fetch("/api/v1/me")).json());
}

/** Resolves once a token that the provider has yet to issue has reached the network. */
async function nextTokenIsPublished({ network, provider }) {
  const known = provider.accessTokens.length;
  const isNew = (token) => provider.accessTokens.indexOf(token) >= known;
  await expect.poll(() => network.publishedTokens().some(isNew)).toBe(true);
}

async function expectToPlaceACall(night) {
  await night.registered();
  const call = { kind: "group", remote_user: "sip:engine7@mcx.example", target: "sip:fire-ops@mcx.example" };
  expect(await night.settled(await night.send(call))).toMatchObject({ state: "succeeded" });
}

function signOnState(night) {
  return expect.poll(async () => (await night.get("/me")).sign_on);
}

for (const [client, options] of [
  ["a confidential client, with the claim in the ID token", { secret: SECRET }],
  ["a public client, with the claim in UserInfo", { claimIn: "userinfo" }],
]) {
  test(`${client}, signs on and its token authorises the desk`, async ({ page, setUp }) => {
    const { network, provider, gateway, night } = await setUp(options);
    provider.open(gateway.url, options);

    expect(await signOn(page, gateway, "night")).toBe("/");

    expect(await me(page)).toMatchObject({ account: "night", sign_on: "active", has_password: false });
    expect(provider.asked).toMatchObject([
      { scope: SCOPES.join(" "), acr_values: "3gpp:acr:password", code_challenge_method: "S256" },
    ]);
    expect(provider.accessTokens).toHaveLength(1);
    await expect.poll(network.publishedTokens).toEqual(provider.accessTokens);
    await expectToPlaceACall(night);
    expect(gateway.log).not.toContain(provider.accessTokens[0]);
  });
}

test("the token is refreshed with nobody signed in, through a restart and an outage, until that is refused", async ({ page, setUp }) => {
  const world = await setUp({ secret: SECRET });
  const { provider, gateway, night } = world;
  provider.open(gateway.url, { secret: SECRET, tokenSeconds: 4 });
  await signOn(page, gateway, "night");
  await page.evaluate(() => fetch("/api/v1/session", { method: "DELETE" }));
  await nextTokenIsPublished(world);
  await night.registered();

  const before = gateway.log.length;
  await nextTokenIsPublished(world);
  await expectToPlaceACall(night);
  expect(gateway.log.slice(before)).not.toMatch(/state=(registering|authorising|retrying|failed)/);

  provider.isDown = true;
  await signOnState(night).toBe("overdue");
  await gateway.kill();
  await gateway.start();
  await gateway.program.printed(/cannot refresh the access token/);
  provider.isDown = false;
  await nextTokenIsPublished(world);
  await signOnState(night).toBe("active");
  expect(provider.log).toBe("");

  await provider.revokeGrants();
  await signOnState(night).toBe("needed");
  await signOn(page, gateway, "night");
  await nextTokenIsPublished(world);
  await expectToPlaceACall(night);
});

test("whoever cannot sign on is told why, and passwords work all along", async ({ page, setUp }) => {
  const { provider, gateway } = await setUp();
  const admin = await gateway.addAccount("admin", { role: "admin" });
  const start = async () => {
    const response = await fetch(`${gateway.url}/api/v1/sign-on/start`, { redirect: "manual" });
    return response.headers.get("location");
  };
  expect(await start()).toBe("/?sign_on_error=provider_unavailable");
  const signIn = { name: "admin", password: DEMO_PASSWORD };
  expect(await admin.call("POST", "/session", signIn)).toMatchObject({ status: 200 });

  provider.open(gateway.url);
  await expect.poll(start).toContain(provider.issuer);
  await admin.call("PATCH", "/accounts/night", { disabled: true });
  for (const [user, button, code] of [
    ["stranger", "Continue", "unknown_account"],
    ["night", "Continue", "account_disabled"],
    ["night", "Cancel", "denied"],
  ]) {
    expect(await signOn(page, gateway, user, button)).toBe(`/?sign_on_error=${code}`);
    expect(await me(page)).toMatchObject({ status: 401 });
  }
  expect(await admin.get("/accounts/night")).toMatchObject({ has_access_token: false });
});
