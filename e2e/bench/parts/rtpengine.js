// Puts rtpengine, in user space, into the way of every call's voice. SIP passes through here, where
// each `m=audio` line gets one of rtpengine's ports. So it relays the very packets that the gateway gets.

import dgram from "node:dgram";
import { once } from "node:events";
import { rm } from "node:fs/promises";
import { temporaryFolder } from "../../support/installation.js";
import { freePort } from "../../support/ports.js";
import { Program, findProgram } from "../../support/program.js";
import { Usage } from "./usage.js";

const LOOPBACK = "127.0.0.1";
/** Like the ports that they replace, these have five digits, so no message changes its length. */
const PORTS = ["--port-min=25000", "--port-max=29999"];

/** Resolves with the `port` for the gateway's SIP, and with rtpengine's `usage` and `version`. */
export async function startRtpengine(simulatorPort) {
  const [folder, controlPort, command] = [await temporaryFolder(), await freePort(), findProgram("rtpengine")];
  const options = ["--config-file=none", "--table=-1", "--foreground", "--log-stderr", "--timeout=3600", ...PORTS];
  const program = new Program(command, [...options, `--interface=${LOOPBACK}`, `--listen-ng=${LOOPBACK}:${controlPort}`], { cwd: folder });
  const [, version] = await program.printed(/Startup complete, version (\S+)\s/);
  const [sip, control] = await Promise.all([bind(), bind()]);

  let cookie = 0;
  /** Sends a command of the "ng" protocol, and resolves with the port in the SDP that comes back. */
  async function ask(fields) {
    const bencoded = Object.entries(fields).flat().map((text) => `${text.length}:${text}`).join("");
    control.send(`${cookie++} d${bencoded}e`, controlPort, LOOPBACK);
    const [answer] = await once(control, "message");
    return String(answer).match(/m=audio (\d{5}) /)[1];
  }

  /** The gateway places every call, so its SDP is the offer. */
  async function reroute(text, fromGateway) {
    const [line, port, formats] = text.match(/^m=audio (\d{5}) \S+ (.*)/m) ?? [];
    if (!line) return text;
    const sdp = `v=0\r\no=- 1 1 IN IP4 ${LOOPBACK}\r\ns=-\r\nc=IN IP4 ${LOOPBACK}\r\nt=0 0\r\nm=audio ${port} RTP/AVP ${formats}\r\n`;
    const call = { "call-id": text.match(/^Call-ID: (\S+)/m)[1], "from-tag": "gateway", sdp };
    const relayed = await ask(fromGateway ? { command: "offer", ...call } : { command: "answer", "to-tag": "network", ...call });
    return text.replace(line, line.replace(port, relayed));
  }

  let [gatewayPort, queue] = [0, Promise.resolve()];
  sip.on("message", (bytes, { port }) => {
    const fromGateway = port !== simulatorPort;
    if (fromGateway) gatewayPort = port;
    queue = queue.then(async () => {
      const passed = Buffer.from(await reroute(bytes.toString("latin1"), fromGateway), "latin1");
      sip.send(passed, fromGateway ? simulatorPort : gatewayPort, LOOPBACK);
    });
  });

  const remove = async () => {
    await queue;
    for (const socket of [sip, control]) socket.close();
    await program.signal("SIGKILL");
    await rm(folder, { recursive: true });
  };
  return { port: sip.address().port, usage: new Usage(folder), version, remove };
}

async function bind() {
  const socket = dgram.createSocket({ type: "udp4", recvBufferSize: 4 << 20 }).bind(0, LOOPBACK);
  await once(socket, "listening");
  return socket;
}
