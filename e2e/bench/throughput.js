// Requests a second through the gateway, and through Kamailio as a bare bridge from HTTP to SIP.
// wrk posts to each in turn, and a request counts when SIPp has received and answered it.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/throughput.js [SECONDS]

import { readdir, readFile, rm } from "node:fs/promises";
import path from "node:path";
import { expect } from "@playwright/test";
import { DESK1, PSI, startGateway, temporaryFolder } from "../support/installation.js";
import { connect } from "../support/kamailio.js";
import { Program, run } from "../support/program.js";
import { freeSipPort } from "../support/relay.js";
import { launchSipp } from "../support/sipp.js";

const SECONDS = Number(process.argv[2] ?? 10);
const CONNECTIONS = 64;
const file = (name) => path.join(import.meta.dirname, "throughput", name);

async function startBridge(folder, peer) {
  const [port, database] = [await freeSipPort(), path.join(folder, "bridge.db")];
  const table = "CREATE TABLE requests (id INTEGER PRIMARY KEY, body TEXT)";
  await run("sqlite3", [database, "PRAGMA journal_mode = WAL", table]);
  const definitions = { PEER: peer, CONNECTION: `log=>sqlite:///${database}` };
  const args = [
    ...["-DD", "-E", "-m", "1024", "-f", file("bridge.cfg"), "-Y", folder, "-w", folder],
    ...Object.entries(definitions).flatMap(([name, value]) => ["-A", `${name}="${value}"`]),
    ...["udp", "tcp"].flatMap((transport) => ["-l", `${transport}:127.0.0.1:${port}`]),
  ];
  const program = new Program("kamailio", args, { detached: true });
  const ended = program.ended.then(() => Promise.reject(new Error(program.transcript)));
  await Promise.race([expect(() => connect(port)).toPass(), ended]);
  return { url: `http://127.0.0.1:${port}`, stop: () => program.signal("SIGKILL") };
}

async function startOurs(_folder, proxy) {
  const settings = { http: { calls_per_second: 0 }, sip: { proxy }, mcptt: { psi: PSI } };
  const gateway = await startGateway(settings);
  const desk = await gateway.addAccount("desk1", { ...DESK1, "access-token-file": undefined });
  await desk.registered();
  return { url: gateway.url, authorization: desk.authorization, stop: () => gateway.remove() };
}

/** The last line of SIPp's counts, which it writes as it ends. */
async function messagesAnswered(folder) {
  const name = (await readdir(folder)).find((each) => each.endsWith("_counts.csv"));
  const lines = (await readFile(path.join(folder, name), "utf8")).trim().split("\n");
  const column = lines[0].split(";").findIndex((title) => title.endsWith("_MESSAGE_Recv"));
  return Number(lines.at(-1).split(";")[column]);
}

async function measure(label, start) {
  const [folder, port] = [await temporaryFolder(), await freeSipPort()];
  const peerArguments = ["-sf", file("peer.xml"), "-trace_counts", "-buff_size", 4 << 20];
  const peer = await launchSipp(port, peerArguments, { cwd: folder });
  const subject = await start(folder, `sip:127.0.0.1:${port};transport=udp`);
  const output = await run("wrk", [
    ...["-t", 1, "-c", CONNECTIONS, "-d", SECONDS, "--timeout", 10, "-s", file("load.lua")],
    ...["-H", `Authorization: ${subject.authorization ?? "none"}`, `${subject.url}/api/v1/requests`],
  ]);
  await subject.stop();
  await peer.signal("SIGINT");

  const { seconds, answers, errors, p99 } = JSON.parse(output.trim().split("\n").at(-1));
  const answered = await messagesAnswered(folder);
  await rm(folder, { recursive: true });
  const counts = `${answers} HTTP answers, ${errors} errors, ${answered} answered by SIPp`;
  console.log(`${label}: ${Math.round(answered / seconds)} a second, p99 ${p99.toFixed(1)} ms (${counts})`);
  return answered / seconds;
}

const baseline = await measure("baseline", startBridge);
const ours = await measure("gateway", startOurs);
console.log(`ratio to baseline: ${(ours / baseline).toFixed(2)}`);
