// The simulator's example `crowd`: a protected network on which every group that is called has a talker.

import assert from "node:assert/strict";
import path from "node:path";
import { BINARY } from "../../support/installation.js";
import { Program } from "../../support/program.js";
import { id } from "../../support/server.js";

/** Resolves with its SIP `port`, and the `settings` of a gateway that protects and records on it. */
export async function startCrowd(groups) {
  const program = new Program(path.join(path.dirname(BINARY), "examples/crowd"), [String(groups)]);
  const [, port, kms] = await program.printed(/SIP on \S+:(\d+), KMS on (\S+)\n/);
  const media = { ports: "20000-24999" };
  const settings = { security: { kms_url: `http://${kms}` }, recording: { enabled: true }, media };
  return { port: Number(port), settings, remove: () => program.signal("SIGKILL") };
}

/** Has an attended desk join so many groups from the `first` on, and call each. */
export async function callTeams(desk, first, count) {
  const { mcptt_id: user } = await desk.get("/me");
  for (let number = first; number < first + count; number++) {
    const group = id(`team${number}`);
    assert.equal((await desk.call("POST", "/affiliations", { user, group, affiliated: true })).status, 200);
    assert.equal((await desk.call("POST", "/calls", { kind: "group", target: group })).status, 202);
  }
}
