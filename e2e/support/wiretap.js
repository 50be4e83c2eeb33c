// Stands between the gateway and the simulator, and records their SIP and their media. For that it
// puts ports of its own into each SDP, which no signature covers. So a capture needs no privilege.

import dgram from "node:dgram";
import { once } from "node:events";
import { freePort } from "./ports.js";

const LOOPBACK = "127.0.0.1";

/** Resolves with its `port`, and the packets of `sip`, `audio` and `application`. Each is `{ fromGateway, bytes }`. */
export async function startWiretap(simulatorPort) {
  const [sockets, packets, streams] = [[], { sip: [], audio: [], application: [] }, new Map()];

  /** Passes datagrams between the ports in `ends`, which are learnt later. */
  async function relay(kind, ends) {
    // RTCP goes to the port after RTP's, which is kept free. Every port here has five digits.
    const socket = dgram.createSocket("udp4").bind(await freePort(2), LOOPBACK);
    sockets.push(socket);
    await once(socket, "listening");
    let queue = Promise.resolve();
    socket.on("message", (bytes, { port }) => {
      const fromGateway = port !== ends.simulator;
      if (kind === "sip" && fromGateway) ends.gateway = port;
      packets[kind].push({ fromGateway, bytes });
      queue = queue.then(async () => {
        const [passed, to] = [kind === "sip" ? await reroute(bytes, fromGateway) : bytes, fromGateway ? ends.simulator : ends.gateway];
        if (to && sockets.includes(socket)) socket.send(passed, to, LOOPBACK);
      });
    });
    return socket.address().port;
  }

  async function reroute(bytes, fromGateway) {
    let text = bytes.toString("latin1");
    for (const [line, kind, port] of text.matchAll(/^m=(audio|application) (\d{5}) /gm)) {
      const name = `${text.match(/^Call-ID: (\S+)/m)[1]} ${kind}`;
      if (!streams.has(name)) {
        const ends = {};
        streams.set(name, { ends, port: await relay(kind, ends) });
      }
      streams.get(name).ends[fromGateway ? "gateway" : "simulator"] = Number(port);
      text = text.replace(line, `m=${kind} ${streams.get(name).port} `);
    }
    return Buffer.from(text, "latin1");
  }

  const port = await relay("sip", { simulator: simulatorPort });
  return { port, ...packets, log: "", remove: () => sockets.splice(0).forEach((socket) => socket.close()) };
}
