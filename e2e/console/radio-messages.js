// Sends a gateway the alerts and location reports of any radio, as its MCPTT server would: over UDP, from the same host.

import { randomUUID } from "node:crypto";
import dgram from "node:dgram";
import { once } from "node:events";
import { DESK_URI, from, info, report } from "../support/server.js";

const LOOPBACK = "127.0.0.1";
/** Timer T1 of RFC 3261. */
const RETRANSMISSION_MS = 500;

/** `sipPort` is the gateway's. Whoever calls this calls `close()` too. */
export async function openRadioMessages(sipPort) {
  const socket = dgram.createSocket("udp4").bind(0, LOOPBACK);
  await once(socket, "listening");
  return new RadioMessages(socket, sipPort);
}

class RadioMessages {
  #socket;
  #sipPort;
  /** What to call with the status of each MESSAGE that has no answer yet, by its Call-ID. */
  #unanswered = new Map();

  constructor(socket, sipPort) {
    this.#socket = socket;
    this.#sipPort = sipPort;
    socket.on("message", (bytes) => {
      const [, status, callId] = String(bytes).match(/^SIP\/2.0 ([2-6]\d\d).*^Call-ID: (\S+)/ms) ?? [];
      this.#unanswered.get(callId)?.(Number(status));
    });
  }

  /** Resolves once the gateway has answered 200. The radio is `degreesNorth` north of the equator. */
  raiseAlert(user, degreesNorth = 45) {
    return this.#send([info({ ...from(user, "fire-ops"), "alert-ind": true }), reportAt(degreesNorth)]);
  }

  reportPosition(user, degreesNorth, degreesEast) {
    return this.#send([info(from(user)), reportAt(degreesNorth, degreesEast)]);
  }

  close() {
    this.#unanswered.forEach((settle) => settle("nothing"));
    this.#socket.close();
  }

  async #send(parts) {
    const callId = randomUUID();
    const body = `${parts.map(({ type, text }) => `--part\r\nContent-Type: ${type}\r\n\r\n${text}\r\n`).join("")}--part--\r\n`;
    const message = [
      `MESSAGE ${DESK_URI} SIP/2.0`,
      `Via: SIP/2.0/UDP ${LOOPBACK}:${this.#socket.address().port};branch=z9hG4bK${callId}`,
      "Max-Forwards: 70",
      "From: <sip:pf@mcx.example>;tag=server",
      `To: <${DESK_URI}>`,
      `Call-ID: ${callId}`,
      "CSeq: 1 MESSAGE",
      "Content-Type: multipart/mixed;boundary=part",
      `Content-Length: ${Buffer.byteLength(body)}`,
      "",
      body,
    ].join("\r\n");
    const transmit = () => this.#socket.send(message, this.#sipPort, LOOPBACK);
    const retransmission = setInterval(transmit, RETRANSMISSION_MS);
    transmit();
    const status = await new Promise((resolve) => this.#unanswered.set(callId, resolve));
    clearInterval(retransmission);
    this.#unanswered.delete(callId);
    if (status !== 200) throw new Error(`the gateway answered ${status} to\n${message}`);
  }
}

function reportAt(degreesNorth, degreesEast = 22.5) {
  return report(Math.round((degreesNorth / 90) * 2 ** 23), Math.round((degreesEast / 180) * 2 ** 23));
}
