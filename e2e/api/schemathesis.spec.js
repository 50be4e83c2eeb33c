// schemathesis makes HTTP requests from the API's description, sound and unsound, and checks each
// answer against it.

import { copyFile, mkdir, readFile, writeFile } from "node:fs/promises";
import path from "node:path";
import { Api, Program, expect, groupCall, test } from "../support/index.js";
import { env, printedToken, signIn } from "./demo.js";

const SCHEMATHESIS = path.join(import.meta.dirname, "../../target/schemathesis/bin/schemathesis");
/** For each operation and role. Set SCHEMATHESIS_EXAMPLES for a longer search. */
const EXAMPLES = process.env.SCHEMATHESIS_EXAMPLES ?? "8";

/** A run that met nothing but refusals would pass too, so each role must get these through. */
const SUCCESSES = {
  desk1: ["POST /requests", "GET /requests/ID", "GET /batches/ID", "GET /calls/ID", "GET /board"],
  supervisor: ["GET /audit", "GET /reviews", "GET /requests/overview", "GET /requests/ID/messages"],
  admin: ["GET /accounts", "PATCH /accounts/desk2", "POST /accounts/desk2/tokens", "POST /check"],
};

for (const [account, successes] of Object.entries(SUCCESSES)) {
  test(`as ${account}, no HTTP request fails or differs from its description`, async ({ startDemo }) => {
    test.slow();
    const demo = await startDemo();
    const folder = test.info().outputPath();
    await mkdir(folder, { recursive: true });
    await makeHistory(new Api(demo.url, printedToken(demo)), folder);
    const config = "schemathesis.toml";
    await copyFile(path.join(import.meta.dirname, config), path.join(folder, config));

    const cookie = await signIn(demo, account);
    // Operations that only refuse this role are left to the role that they are for.
    const args = [
      ...["run", `${demo.url}/api/v1/openapi.json`, "--url", `${demo.url}/api/v1`],
      ...["--header", `Cookie: ${cookie}`],
      ...["--exclude-by", `/description == "For ${account === "admin" ? "dispatchers" : "admins"}."`],
      ...["--phases", "examples,fuzzing", "--max-examples", EXAMPLES],
      ...["--report-har-path", "exchanges.har", "--no-color"],
    ];
    const schemathesis = new Program(SCHEMATHESIS, args, { cwd: folder, env });
    expect(await schemathesis.ended, schemathesis.transcript).toBe(0);

    const exchanges = JSON.parse(await readFile(path.join(folder, "exchanges.har"), "utf8")).log.entries;
    const succeeded = exchanges.filter(({ response }) => response.status < 300).map(operationOf);
    expect([...new Set(succeeded)]).toEqual(expect.arrayContaining(successes));
    const me = await fetch(`${demo.url}/api/v1/me`, { headers: { cookie } });
    expect(me.status, "the session lasted to the end").toBe(200);
    expect(demo.log).not.toContain("panicked");
  });
}

/** Puts something in each list, and writes the IDs down for schemathesis. */
async function makeHistory(desk, folder) {
  const self = "sip:desk1@mcx.example";
  await Promise.all([
    desk.ask(groupCall("engine7", "fire-ops", { notify: false, note: "No answer" })),
    desk.ask(groupCall("engine9")),
    desk.ask(groupCall("brush6")),
  ]);
  const request = { kind: "group", target: "sip:fire-ops@mcx.example" };
  const rollCall = { users: ["sip:medic4@mcx.example"], mode: "paced", request };
  expect(await desk.call("POST", "/batches", rollCall)).toMatchObject({ status: 201 });
  for (const action of [
    { type: "report_position" },
    { type: "raise_alert" },
    { type: "ask_for_call_back", desk: self, urgency: "high" },
    { type: "call", target: self },
  ]) {
    const body = { radio: "sip:ladder2@mcx.example", action };
    expect(await desk.call("POST", "/training/actions", body)).toMatchObject({ status: 204 });
  }
  for (const list of ["requests", "batches", "calls", "alerts", "call-backs"]) {
    const ids = async () => (await desk.get(`/${list}`)).items.map(({ id }) => `"${id}"\n`);
    await expect.poll(ids, { message: list }).not.toEqual([]);
    await writeFile(path.join(folder, `${list}.dict`), (await ids()).join(""));
  }
}

function operationOf({ request }) {
  const address = new URL(request.url).pathname.replace("/api/v1", "");
  return `${request.method} ${address.replace(/[0-9a-f-]{36}/, "ID")}`;
}
