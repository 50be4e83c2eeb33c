// SIPp as the gateway's network, behind a relay that records.

import { freePort } from "./ports.js";
import { Program } from "./program.js";
import { startRelay } from "./relay.js";

/** For audio and for video, each with its RTCP. */
const MEDIA_PORTS = 4;

/** Plays `scenario` once for each of the first `calls` Call-IDs that reach it, and ends. `flags` are its variables that start as true. */
export async function startSipp({ scenario, transport, calls, flags = [] }) {
  const port = await freePort();
  const settings = flags.flatMap((name) => ["-set", name, "true"]);
  const program = await launchSipp(port, ["-sf", scenario, "-m", calls, "-t", { udp: "u1", tcp: "t1" }[transport], ...settings]);
  const endedEarly = program.succeeded().then(() => Promise.reject(new Error(program.transcript)));
  const relay = await Promise.race([startRelay(transport, port), endedEarly]);
  return {
    /** For the gateway's `sip.proxy`. */
    proxy: `sip:127.0.0.1:${relay.port};transport=${transport}`,
    packets: relay.packets,
    /** Resolves once every call has ended, and fails if one failed a check. */
    satisfied: () => program.succeeded(),
    get log() {
      return [program.transcript, ...relay.packets.map(({ bytes }) => bytes)].join("\n");
    },
    async remove() {
      await program.signal("SIGKILL");
      relay.close();
    },
  };
}

/** Starts SIPp on that port of loopback. */
export async function launchSipp(port, args, options) {
  return new Program("sipp", [
    ...["-nostdin", "-i", "127.0.0.1", "-bind_local", "-p", port],
    // It opens these too, on well-known ports unless it is told otherwise.
    ...["-ci", "127.0.0.1", "-cp", await freePort()],
    ...["-mi", "127.0.0.1", "-mp", await freePort(MEDIA_PORTS)],
    ...args,
  ], options);
}
