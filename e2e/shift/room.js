// A control room that can be hurt: two protected, recording nodes on PostgreSQL, and a simulator in its own process.

import { once } from "node:events";
import { readFile, rename, writeFile } from "node:fs/promises";
import net from "node:net";
import path from "node:path";
import { startStoppablePostgres } from "../console/database.js";
import { PSI, startGateway, startSimulator } from "../support/installation.js";
import { run } from "../support/program.js";
import { id, mediaPorts } from "../support/server.js";

const RIGHTS = "remote-group-call,remote-private-call,view-affiliation,patch,text";

export async function startRoom() {
  const simulator = await startSimulator({ args: ["--protected", "--documents", "127.0.0.1:0", "--control", "127.0.0.1:0"] });
  const [proxy, kms] = await Promise.all([simulator.url, await simulator.documentsUrl()].map(layCable));
  const postgres = await startStoppablePostgres();
  const folder = path.dirname(postgres.settings.secrets.key_file);
  const clock = await installClock(path.join(folder, "clock"));
  const settings = {
    ...postgres.settings,
    sip: { proxy: `sip:127.0.0.1:${proxy.port};transport=tcp` },
    mcptt: { psi: PSI, outcome_timeout_s: 5, preconfigured_group: id("mutual-aid") },
    mcdata: { psi: id("mcdata"), clear_payloads: true },
    security: { kms_url: `http://127.0.0.1:${kms.port}`, hide_identities: true },
    recording: { enabled: true },
  };
  const nodes = [];
  while (nodes.length < 2) nodes.push(await clock.under(async () => startGateway({ ...settings, media: await mediaPorts() })));
  const desks = [];
  for (const name of ["desk1", "desk2"]) {
    const identity = { "mcptt-id": id(name), "sip-uri": `sip:${name}@ims.example`, "sip-user": name };
    const secrets = { "sip-password-file": `${name}-sip-password`, "access-token-file": `${name}-access-token` };
    desks.push(await nodes[0].addAccount(name, { role: "dispatcher", allow: RIGHTS, ...identity, ...secrets }));
  }

  return {
    simulator,
    nodes,
    desks,
    proxy,
    kms,
    clock,
    postgres: { ...postgres, signal: (name) => signalPostgres(folder, name) },
    async leader() {
      const leads = async ({ url }) => /^mcptt_leader 1/m.test(await (await fetch(`${url}/metrics`)).text());
      return nodes[(await Promise.all(nodes.map(leads))).indexOf(true)];
    },
    async remove() {
      await Promise.all([simulator, ...nodes].map((it) => it.remove()));
      [proxy, kms].forEach((cable) => cable.close());
      await signalPostgres(folder, "CONT").catch(() => {});
      await postgres.remove();
    },
  };
}

/** Relays TCP to the port of a URL. While it `isCut`, each connection is closed at once. */
async function layCable(url) {
  const sockets = new Set();
  const server = net.createServer({ noDelay: true }, (near) => {
    if (cable.isCut) return near.destroy();
    const far = net.connect({ port: Number(new URL(url).port), host: "127.0.0.1", noDelay: true });
    for (const [one, other] of [[near, far], [far, near]]) {
      sockets.add(one);
      one.on("error", () => {}).on("close", () => (sockets.delete(one), other.destroy())).pipe(other);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const cut = () => ((cable.isCut = true), sockets.forEach((socket) => socket.destroy()));
  const cable = { port: server.address().port, isCut: false, cut, mend: () => (cable.isCut = false), close: () => (cut(), server.close()) };
  return cable;
}

/** Gives the programs that are started `under` it a wall clock that can be set, by libfaketime. */
async function installClock(file) {
  const library = (await run("dpkg", ["--listfiles", "libfaketime"])).match(/\S+libfaketimeMT\S+/)[0];
  const variables = { LD_PRELOAD: library, FAKETIME_TIMESTAMP_FILE: file, FAKETIME_CACHE_DURATION: "1", FAKETIME_DONT_FAKE_MONOTONIC: "1" };
  const offsetBy = async (seconds) => {
    await writeFile(`${file}.new`, `${seconds < 0 ? "" : "+"}${seconds}\n`);
    await rename(`${file}.new`, file);
  };
  await offsetBy(0);
  return {
    offsetBy,
    async under(start) {
      Object.assign(process.env, variables);
      return start().finally(() => Object.keys(variables).forEach((name) => delete process.env[name]));
    },
  };
}

/** Signals the server and then its children, each of which leads a process group of its own. */
async function signalPostgres(folder, name) {
  const [server] = (await readFile(path.join(folder, "data/postmaster.pid"), "utf8")).split("\n");
  process.kill(Number(server), `SIG${name}`);
  await run("pkill", [`-${name}`, "--parent", server]);
}
