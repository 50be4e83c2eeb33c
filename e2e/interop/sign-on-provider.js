// npm's oidc-provider, set up as an MCPTT identity management server is.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

export const CLIENT_ID = "console";
export const SCOPES = [
  "openid",
  "3gpp:mc:ptt_service",
  "3gpp:mc:ptt_config_management_service",
  "3gpp:mc:ptt_group_management_service",
];

// The package's own pages load a font from the internet.
const FORM = `<!doctype html><title>Provider</title><form method="post">
  <label>User <input name="user"></label>
  <button>Continue</button> <button name="cancel" value="yes">Cancel</button></form>`;

/** It answers 503 until `open` tells it where the gateway is. */
export async function startProvider() {
  const server = http.createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  return new IdentityProvider(server);
}

class IdentityProvider {
  /** By name, so that to a browser it is another site than the gateway. */
  issuer;
  isDown = true;
  /** The parameters of each authorisation request. */
  asked = [];
  /** Every access token that it has issued, in order. */
  accessTokens = [];
  log = "";
  #server;
  #provider;
  #grants = [];

  constructor(server) {
    this.#server = server;
    this.issuer = `http://localhost:${server.address().port}`;
    server.on("request", (request, response) => {
      if (this.isDown) response.writeHead(503).end();
      else if (request.url.startsWith("/interaction/")) this.#interact(request, response);
      else this.#provider.callback()(request, response);
    });
  }

  /** Without `secret` the client is public. `claimIn` is "id_token" or "userinfo". */
  open(gatewayUrl, { secret, tokenSeconds = 3600, claimIn = "id_token" } = {}) {
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const client = {
      client_id: CLIENT_ID,
      client_secret: secret,
      token_endpoint_auth_method: secret ? "client_secret_basic" : "none",
      redirect_uris: [`${gatewayUrl}/api/v1/sign-on/callback`],
      grant_types: ["authorization_code", "refresh_token"],
    };
    this.#provider = new Provider(this.issuer, {
      clients: [client],
      jwks: { keys: [privateKey.export({ format: "jwk" })] },
      cookies: { keys: [randomUUID()] },
      scopes: [...SCOPES, "offline_access"],
      acrValues: ["3gpp:acr:password"],
      claims: { openid: ["sub"], "3gpp:mc:ptt_service": ["mcptt_id"] },
      conformIdTokenClaims: claimIn === "userinfo",
      features: { devInteractions: { enabled: false }, userinfo: { enabled: claimIn === "userinfo" } },
      pkce: { required: () => true },
      issueRefreshToken: () => true,
      // Showing a spent one again revokes the whole grant.
      rotateRefreshToken: true,
      ttl: { AccessToken: tokenSeconds, Grant: 3600, IdToken: 3600, Interaction: 3600, RefreshToken: 3600, Session: 3600 },
      findAccount: (_, user) => ({
        accountId: user,
        claims: () => ({ sub: user, mcptt_id: `sip:${user}@mcx.example` }),
      }),
      renderError: (context, error) => (context.body = error),
    });
    this.#provider.on("grant.success", ({ body }) => this.accessTokens.push(body.access_token));
    this.#provider.on("grant.error", (_, error) => (this.log += `${error}: ${error.error_detail}\n`));
    this.isDown = false;
  }

  /** As when the user's access is withdrawn. */
  async revokeGrants() {
    await Promise.all(this.#grants.map((grant) => grant.destroy()));
  }

  remove() {
    this.#server.close().closeAllConnections();
  }

  async #interact(request, response) {
    const { params } = await this.#provider.interactionDetails(request, response);
    if (request.method === "GET") {
      this.asked.push(params);
      return response.writeHead(200, { "content-type": "text/html" }).end(FORM);
    }
    const form = new URLSearchParams(await text(request));
    const result = form.has("cancel")
      ? { error: "access_denied" }
      : await this.#consent(form.get("user"), params);
    return this.#provider.interactionFinished(request, response, result);
  }

  async #consent(accountId, { scope, acr_values: acr }) {
    const grant = new this.#provider.Grant({ accountId, clientId: CLIENT_ID });
    grant.addOIDCScope(scope);
    this.#grants.push(grant);
    return { login: { accountId, acr }, consent: { grantId: await grant.save() } };
  }
}
