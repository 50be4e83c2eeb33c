// Writes SIPp scenarios. Each function gives one or more steps, in SIPp's XML.

/** The whole scenario. `_` takes the matches that only a check needs. */
export function scenario(steps) {
  const head = '<?xml version="1.0" encoding="UTF-8"?>\n<scenario name="MCPTT server">';
  return [head, ...steps.flat(Infinity), '<Reference variables="_"/>', "</scenario>"].join("\n");
}

/**
 * Waits for a method or a status. SIPp fails unless the message holds each of `has` and none of
 * `lacks`, which are texts or POSIX expressions. `keeps` names the expressions whose group a later
 * step uses as `[$name]`.
 */
export function receive(what, { has = [], lacks = [], keeps = {}, opensDialog = false } = {}) {
  const match = (pattern, check, variables = "_") =>
    `<ereg search_in="msg" regexp="${expression(pattern)}" ${check}="true" assign_to="${variables}"/>`;
  return [
    `<recv ${typeof what === "number" ? "response" : "request"}="${what}" rrs="${opensDialog}"><action>`,
    ["SIP/2.0", ...has].map((pattern) => match(pattern, "check_it")),
    lacks.map((pattern) => match(pattern, "check_it_inverse")),
    Object.entries(keeps).map(([name, pattern]) => match(pattern, "check_it", `_,${name}`)),
    "</action></recv>",
  ];
}

export const TRYING = '<recv response="100" optional="true"/>';

/** Sends a request, and repeats it until it is answered. */
export function request(method, uri, { branch = "[branch]", sequence = 1, headers, parts }) {
  const lines = [
    `${method} ${uri} SIP/2.0`,
    `Via: SIP/2.0/UDP [local_ip]:[local_port];branch=${branch}`,
    ...["Max-Forwards: 70", "From: <sip:pf@mcx.example>;tag=server", "Call-ID: [call_id]"],
    `CSeq: ${sequence} ${method}`,
  ];
  return send([...lines, ...headers], parts, method !== "ACK");
}

/** Answers the last request. With `opensDialog` it adds the tag, the route and the Contact. */
export function respond(status, { headers = [], parts, opensDialog = false } = {}) {
  const lines = [`SIP/2.0 ${status}`, "[last_Via:]", "[last_From:]", "[last_Call-ID:]", "[last_CSeq:]"];
  const dialog = ["[last_To:];tag=server", "[last_Record-Route:]", CONTACT];
  return send([...lines, ...(opensDialog ? dialog : ["[last_To:]"]), ...headers], parts, false);
}

/** After a NOTIFY: waits for its 200 and for the end of the subscription, in either order, and grants that end. */
export function unsubscribed() {
  const keeps = { vias: /(Via: [^\r]*\r\nVia: [^\r]*)/, from: /(From: [^\r]*)/, to: /(To: [^\r]*)/, sequence: /(CSeq: [^\r]*)/ };
  const ending = receive("SUBSCRIBE", { has: ["Expires: 0"], keeps });
  return [
    ['<recv response="200" optional="true" next="answered"/>', ending, receive(200), '<nop next="ended"/>'],
    ['<label id="answered"/>', ending, '<label id="ended"/>'],
    send(["SIP/2.0 200 OK", ...Object.keys(keeps).map((name) => `[$${name}]`), "[last_Call-ID:]", "Expires: 0"], [], false),
  ];
}

export const CONTACT = "Contact: <sip:session@[local_ip]:[local_port]>";

/** Prints a line, which tells the test how far SIPp has come. */
export function say(words) {
  return `<nop><action><exec command="echo said ${words}."/></action></nop>`;
}

/** A part is `{ type, text }`. One is the whole body, and several make a multipart. */
function send(lines, parts = [], isRepeated) {
  const framed = parts.map(({ type, text }) => `--part\nContent-Type: ${type}\n\n${text}\n`);
  const multipart = { type: "multipart/mixed;boundary=part", text: `${framed.join("")}--part--` };
  const body = parts.length > 1 ? multipart : parts[0];
  const ending = body ? [`Content-Type: ${body.type}`, "Content-Length: [len]", "", body.text] : ["Content-Length: 0"];
  return `<send${isRepeated ? ' retrans="500"' : ""}><![CDATA[\n${[...lines, ...ending].join("\n")}\n]]></send>`;
}

function expression(pattern) {
  const source = pattern.source?.replaceAll("\\/", "/") ?? pattern.replace(/[.*+?()[{|^$]/g, "\\$&");
  const entities = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
  return source.replace(/[&<>"]/g, (character) => entities[character]);
}
