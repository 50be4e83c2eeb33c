// The gateway's memory while it imports the largest directory, under the cap of docs/limits.md.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/import.js

import assert from "node:assert/strict";
import { PSI, startGateway } from "../support/installation.js";
import { MACHINE } from "./parts/figures.js";
import { withNetwork } from "./parts/network.js";
import { Usage } from "./parts/usage.js";

const ENTRIES = 250_000;
const CAP_MIB = 384;

/** Its rows are so long that the file has nearly the 32 MiB that an import may have. */
function sheet(station) {
  const row = (_, number) => {
    const [id, name] = [`sip:unit${number}@operations.mcx.example`, `Löschzug ${number} São João ${station}`];
    return `user,${id},${name},LZ${number},fire|north|harbour|shift-a|pump,sip:pf2@mcx.example\r\n`;
  };
  return `type,mcptt_id,name,call_sign,tags,psi\r\n${Array.from({ length: ENTRIES }, row).join("")}`;
}

async function measure(gateway) {
  const admin = await gateway.addAccount("admin", { role: "admin" });
  for (const [label, station, count] of [
    ["first import", "A", "added"],
    ["import that renames every entry", "B", "changed"],
    ["import that changes nothing", "B", "unchanged"],
    // What the earlier ones have left of the memory must do, in whatever pieces it is.
    ["import that renames every entry again", "C", "changed"],
    ["and once more", "D", "changed"],
  ]) {
    const [body, start] = [sheet(station), performance.now()];
    const { peak } = await new Usage(gateway.folder).peakDuring(async () => {
      const answer = await admin.callWith("/directory/imports", { method: "POST", body });
      assert.equal(answer.body.counts?.[count], ENTRIES, answer.body.detail);
      // A search waits for the new index, which is built beside the old one.
      assert.ok((await admin.get("/directory/users?q=LZ249999")).items[0].name.endsWith(station));
    });
    const seconds = (performance.now() - start) / 1000;
    console.log(`${label}: at most ${peak.toFixed(0)} MB resident, searchable after ${seconds.toFixed(1)} s`);
  }
}

console.log(`${ENTRIES} entries under a cap of ${CAP_MIB} MiB, ${MACHINE}`);
await withNetwork(async ({ uri }) => {
  const gateway = await startGateway({ sip: { proxy: uri }, mcptt: { psi: PSI } }, { memoryCap: CAP_MIB * 2 ** 20 });
  try {
    await measure(gateway);
  } catch (cause) {
    throw new Error(`the import failed:\n${gateway.log}`, { cause });
  } finally {
    await gateway.remove();
  }
});
