// Wireshark's opinion of the packets that a relay has recorded.

import { run } from "./program.js";

// The ports that the capture claims, so that tshark knows it for SIP.
const GATEWAY_PORT = 5062;
const PEER_PORT = 5060;
/** The severity above "note". A malformed packet has a higher one still. */
const WARNING = 0x600000;

/** Writes `packets` to `file` as a capture, and resolves with what tshark makes of it. */
export async function dissect(file, transport, packets) {
  await writeCapture(file, transport, packets);
  const json = await run("tshark", ["-n", "-r", file, "-T", "json", "--no-duplicate-keys"]);
  const frames = JSON.parse(json).map((frame) => frame._source.layers);
  const gatewayFrames = frames.filter((_, index) => packets[index].fromGateway);
  return {
    /** What tshark finds malformed, or warns of. */
    complaints: [...find(frames, "_ws.expert")]
      .filter((note) => Number(note["_ws.expert.severity"]) >= WARNING)
      .map((note) => note["_ws.expert.message"]),
    messages: messages(frames),
    /** The XML text in the gateway's packets, which shows that tshark read into their bodies. */
    xmlTexts: [...find(gatewayFrames, "xml.cdata")],
  };
}

/**
 * Reads the gateway's datagrams as `protocol`, and resolves with a line for each: the values of
 * `fields`, and then whatever tshark has against it.
 */
export async function readFields(file, datagrams, { protocol, options = [], fields }) {
  await writeCapture(file, "udp", datagrams.map((bytes) => ({ fromGateway: true, bytes })));
  const reading = ["-n", "-r", file, "-d", `udp.port==${PEER_PORT},${protocol}`, ...options];
  const columns = [...fields, "_ws.expert"].flatMap((field) => ["-e", field]);
  const text = await run("tshark", [...reading, "-T", "fields", "-E", "separator=|", ...columns]);
  // Newer versions spell their booleans out.
  return text.replaceAll("True", "1").replaceAll("False", "0").trim().split("\n");
}

function writeCapture(file, transport, packets) {
  const dump = ({ fromGateway, bytes }) =>
    `${fromGateway ? "I" : "O"} 000000 ${bytes.toString("hex").replace(/../g, "$& ")}\n`;
  const headers = [{ udp: "-u", tcp: "-T" }[transport], `${GATEWAY_PORT},${PEER_PORT}`];
  return run("text2pcap", ["-D", ...headers, "-", file], { input: packets.map(dump).join("") });
}

/**
 * Such as `REGISTER` and `401 REGISTER`, in order. Left out are keep-alives, and what only a
 * loaded machine causes: retransmissions and 100 Trying.
 */
function messages(frames) {
  const byTransaction = new Map();
  for (const sip of find(frames, "sip")) {
    const [[branch], [status], [method]] = ["Via.branch", "Status-Code", "CSeq.method"].map((name) =>
      find(sip, `sip.${name}`),
    );
    const message = status ? `${status} ${method}` : method;
    if (method && method !== "OPTIONS" && status !== "100") {
      byTransaction.set(`${branch} ${message}`, message);
    }
  }
  return [...byTransaction.values()];
}

/** Every value of a field, however deep in tshark's tree. */
function* find(tree, field) {
  for (const [key, value] of Object.entries(tree)) {
    if (key === field) yield* [value].flat();
    else if (typeof value === "object") yield* find(value, field);
  }
}
