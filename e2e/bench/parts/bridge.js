// The baseline: Kamailio as a bare bridge from HTTP to SIP. bridge.cfg has its rules.

import { rm } from "node:fs/promises";
import path from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { temporaryFolder } from "../../support/installation.js";
import { Program, run } from "../../support/program.js";
import { freePort } from "../../support/ports.js";
import { until } from "./figures.js";
import { SILENT, startPeer } from "./peer.js";
import { floodWithUsage, rateOf } from "./rate.js";
import { Usage } from "./usage.js";

const CONFIG = path.join(import.meta.dirname, "bridge.cfg");
const SYNCHRONOUS = ["OFF", "NORMAL", "FULL", "EXTRA"];
/** It does not tell when its last MESSAGE is answered. This allows for one retransmission. */
const DRAIN_MS = 1000;

/** As `measureRate`, with so many processes for HTTP. It tells SQLite's `synchronous` too. */
export async function measureBridge(workers, seconds) {
  const [folder, peerPort] = [await temporaryFolder(), await freePort()];
  const peer = await startPeer(peerPort, SILENT);
  const { program, url } = await launch(folder, workers, peerPort);
  try {
    let answer;
    const isUp = async () => (answer = await fetch(url).catch(() => undefined));
    await until(isUp, () => program.transcript);
    const synchronous = SYNCHRONOUS[await answer.text()];
    const load = await floodWithUsage(url, [{ authorization: "none" }], seconds, new Usage(folder));
    await pause(DRAIN_MS);
    return { ...rateOf({ ...load, ...(await peer.stop()) }), synchronous };
  } finally {
    await program.signal("SIGKILL");
    await rm(folder, { recursive: true });
  }
}

async function launch(folder, workers, peerPort) {
  const [port, database] = [await freePort(), path.join(folder, "bridge.db")];
  const table = "CREATE TABLE requests (id INTEGER PRIMARY KEY, body TEXT)";
  await run("sqlite3", [database, "PRAGMA journal_mode = WAL", table]);
  const definitions = {
    WORKERS: workers,
    PEER: `sip:127.0.0.1:${peerPort};transport=udp`,
    CONNECTION: `log=>sqlite:///${database}`,
  };
  const args = [
    ...["-DD", "-E", "-m", "1024", "-f", CONFIG, "-Y", folder, "-w", folder],
    ...Object.entries(definitions).flatMap(([name, value]) => ["-A", `${name}=${JSON.stringify(value)}`]),
    ...["udp", "tcp"].flatMap((transport) => ["-l", `${transport}:127.0.0.1:${port}`]),
  ];
  // Debian keeps it in a folder that only root has on the PATH.
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  return { program: new Program("kamailio", args, { cwd: folder, env, detached: true }), url: `http://127.0.0.1:${port}` };
}
