// A network on one TCP connection, which sends whatever MESSAGEs a benchmark gives it and answers
// each of the gateway's requests with 200. SIPp cannot send a burst and time each of its messages.

import { once } from "node:events";
import net from "node:net";

const [LINE_END, HEAD_END] = ["\r\n", "\r\n\r\n"];
const REPEATED_IN_ANSWERS = /^(Via|From|To|Call-ID|CSeq|Contact):/i;

/** Runs a network for as long as `work` does. */
export async function withNetwork(work) {
  const network = new Network();
  await network.listen();
  try {
    return await work(network);
  } finally {
    network.close();
  }
}

class Network {
  #server = net.createServer({ noDelay: true }, (socket) => this.#serve(socket));
  #socket;
  #prepared = 0;
  /** What to call with the status of each MESSAGE that has no answer yet, by its Call-ID. */
  #unanswered = new Map();

  get uri() {
    return `sip:127.0.0.1:${this.#server.address().port};transport=tcp`;
  }

  listen() {
    return once(this.#server.listen(0, "127.0.0.1"), "listening");
  }

  close() {
    this.#server.close();
    this.#socket?.destroy();
  }

  /** Returns the `bytes` of a MESSAGE to a desk, and a promise of its `status` once it is sent. */
  prepare(desk, parts) {
    const callId = `message-${this.#prepared++}`;
    const framed = parts.map(({ type, text }) => `--part\r\nContent-Type: ${type}${HEAD_END}${text}${LINE_END}`);
    const body = `${framed.join("")}--part--`;
    const head = [
      `MESSAGE sip:${desk}@ims.example SIP/2.0`,
      `Via: SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK-${callId}`,
      ...["Max-Forwards: 70", "From: <sip:pf@mcx.example>;tag=network", `To: <sip:${desk}@ims.example>`],
      ...[`Call-ID: ${callId}`, "CSeq: 1 MESSAGE", "Content-Type: multipart/mixed;boundary=part"],
      `Content-Length: ${Buffer.byteLength(body)}`,
    ];
    const status = new Promise((resolve) => this.#unanswered.set(callId, resolve));
    return { bytes: Buffer.from(head.join(LINE_END) + HEAD_END + body), status };
  }

  /** Sends the bytes of prepared MESSAGEs in one write. */
  send(bytes) {
    this.#socket.write(bytes);
  }

  #serve(socket) {
    this.#socket = socket;
    let unread = "";
    // With latin1, a character is a byte, as Content-Length counts them.
    socket.setEncoding("latin1").on("data", (text) => (unread = this.#read(unread + text)));
    // A gateway that is killed resets its connection, and "close" follows.
    socket.on("error", () => {});
    socket.on("close", () => {
      this.#unanswered.forEach((resolve) => resolve("no answer"));
      this.#unanswered.clear();
    });
  }

  /** Handles each whole message or ping at the start of `text`, and returns the rest. */
  #read(text) {
    for (let start = 0; ; ) {
      const headEnd = text.indexOf(HEAD_END, start);
      if (headEnd < 0) return text.slice(start);
      const head = text.slice(start, headEnd);
      const end = headEnd + HEAD_END.length + Number(head.match(/^Content-Length: *(\d+)/im)?.[1] ?? 0);
      if (end > text.length) return text.slice(start);
      if (head === "") this.#socket.write(LINE_END);
      else if (head.startsWith("SIP/2.0 ")) this.#takeResponse(head);
      else this.#accept(head);
      start = end;
    }
  }

  #takeResponse(head) {
    const [status, callId] = [Number(head.split(" ", 2)[1]), head.match(/^Call-ID: *(\S+)/im)[1]];
    if (status < 200) return;
    this.#unanswered.get(callId)?.(status);
    this.#unanswered.delete(callId);
  }

  #accept(head) {
    const repeated = head.split(LINE_END).filter((line) => REPEATED_IN_ANSWERS.test(line));
    this.#socket.write(["SIP/2.0 200 OK", ...repeated, "Content-Length: 0"].join(LINE_END) + HEAD_END, "latin1");
  }
}
