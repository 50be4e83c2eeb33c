// What the API's specs need of the demo.

import { DEMO_PASSWORD, expect } from "../support/index.js";

/** Whoever runs the tests may have a proxy, which has no business with loopback. */
export const env = { ...process.env, no_proxy: "127.0.0.1" };

/** The token of desk1 that the demo prints. */
export function printedToken(demo) {
  return demo.curl.match(/Bearer ([^'"\s]+)/)[1];
}

/** Signs in, and resolves with the `Cookie` header of the session. */
export async function signIn(demo, name) {
  const body = JSON.stringify({ name, password: DEMO_PASSWORD });
  const response = await fetch(`${demo.url}/api/v1/session`, { method: "POST", body });
  expect(response.status).toBe(200);
  return response.headers.get("set-cookie").split(";")[0];
}
