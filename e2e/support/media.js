// The far end of a call's voice and floor control, for SIPp's SDP to name.

import dgram from "node:dgram";
import { once } from "node:events";

const LOOPBACK = "127.0.0.1";

/** The peer's sockets for voice and floor control, and one that may send neither. */
export async function startMediaPeer() {
  const [voice, floor, stranger] = await Promise.all([openSocket(), openSocket(), openSocket()]);
  const sdp = ({ payloadType = 96, format = "mode-change-capability=2", version = 1 } = {}) => ({
    type: "application/sdp",
    text: [
      ...["v=0", `o=- 1 ${version} IN IP4 ${LOOPBACK}`, "s=-", `c=IN IP4 ${LOOPBACK}`, "t=0 0"],
      ...[`m=audio ${voice.port} RTP/AVP ${payloadType}`, "i=speech", `a=rtpmap:${payloadType} AMR-WB/16000/1`],
      // Reports would otherwise go to the next port, which may be anybody's.
      ...[`a=rtcp:${stranger.port}`, `a=fmtp:${payloadType} ${format}`, "a=ptime:20"],
      ...[`m=application ${floor.port} udp MCPTT`, "a=fmtp:MCPTT mc_queueing;mc_priority=5"],
    ].join("\n"),
  });
  const close = () => [voice, floor, stranger].forEach((socket) => socket.close());
  return { voice, floor, stranger, sdp, close };
}

async function openSocket() {
  const socket = dgram.createSocket("udp4").bind(0, LOOPBACK);
  await once(socket, "listening");
  const received = [];
  socket.on("message", (bytes) => received.push(bytes));
  return {
    port: socket.address().port,
    received,
    send: (bytes, port) => new Promise((resolve) => socket.send(bytes, port, LOOPBACK, resolve)),
    close: () => socket.close(),
  };
}

/** An RTCP APP packet of TS 24.380. A field is `[id, bytes]`. */
export function floorPacket(subtype, ...fields) {
  const padded = ([field, bytes]) => [field, bytes.length, ...bytes, ...Array(-(2 + bytes.length) & 3).fill(0)];
  const rest = [0, 0, 0, 1, ...Buffer.from("MCPT"), ...fields.flatMap(padded)];
  return Buffer.from([0x80 | subtype, 204, 0, rest.length / 4, ...rest]);
}
