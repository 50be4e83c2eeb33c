// Stands between the gateway and a SIP peer and records what passes, so that a capture needs no
// privilege and holds nobody else's traffic.

import dgram from "node:dgram";
import { once } from "node:events";
import net from "node:net";
import { expect } from "@playwright/test";

const LOOPBACK = "127.0.0.1";

/** Resolves with `{ port, packets, close }`. A packet is `{ fromGateway, bytes }`. */
export async function startRelay(transport, peerPort) {
  const packets = [];
  const record = (fromGateway, bytes) => packets.push({ fromGateway, bytes });
  const relay = { udp: relayDatagrams, tcp: relayConnections }[transport];
  return { ...(await relay(peerPort, record)), packets };
}

async function relayDatagrams(peerPort, record) {
  const socket = dgram.createSocket("udp4").bind(0, LOOPBACK);
  await once(socket, "listening");
  let gatewayPort;
  socket.on("message", (bytes, { port }) => {
    const fromGateway = port !== peerPort;
    if (fromGateway) gatewayPort = port;
    record(fromGateway, bytes);
    socket.send(bytes, fromGateway ? peerPort : gatewayPort, LOOPBACK);
  });
  return { port: socket.address().port, close: () => socket.close() };
}

/** The connection to the peer is made at once, and serves the gateway's first. */
async function relayConnections(peerPort, record) {
  let peer;
  await expect(async () => {
    peer = net.connect({ port: peerPort, host: LOOPBACK, noDelay: true });
    await once(peer, "connect");
  }).toPass();
  peer.on("error", () => peer.destroy());

  const server = net.createServer({ noDelay: true }).listen(0, LOOPBACK);
  await once(server, "listening");
  server.once("connection", (gateway) => {
    // From here on the gateway's attempts to reconnect are refused, as the ended peer's would be.
    server.close();
    gateway.on("error", () => gateway.destroy());
    gateway.on("data", (bytes) => record(true, bytes)).pipe(peer);
    peer.on("data", (bytes) => record(false, bytes)).pipe(gateway);
  });
  const close = () => {
    server.close();
    peer.destroy();
  };
  return { port: server.address().port, close };
}
