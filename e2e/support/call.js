// SIPp's steps in a call.

import { CONTACT, TRYING, receive, request, respond } from "./scenario.js";
import { DESK_URI } from "./server.js";

const TO_THE_DESK = { branch: "z9hG4bK-[pid]-invite", headers: [`To: <${DESK_URI}>`] };

export function invite(parts, ...headers) {
  const all = [...TO_THE_DESK.headers, CONTACT, "Supported: timer", "Session-Expires: 1800;refresher=uac", ...headers];
  return [request("INVITE", DESK_URI, { ...TO_THE_DESK, headers: all, parts }), TRYING];
}

/** The desk answers the INVITE with 200, and SIPp confirms that. */
export function answered({ has = [], ...checks } = {}) {
  const always = [/Contact: [^\r]*;\+g\.3gpp\.mcptt/, "Session-Expires: 1800;refresher=uac", "Require: timer"];
  return [receive(200, { ...checks, has: [...always, ...has], opensDialog: true }), inDialog("ACK", 1)];
}

/** The desk refuses the INVITE, and SIPp confirms that. */
export function refused(status, checks) {
  return [receive(status, checks), request("ACK", DESK_URI, { ...TO_THE_DESK, headers: ["[last_To:]"] })];
}

export const CANCEL = [request("CANCEL", DESK_URI, TO_THE_DESK), receive(200, { has: ["CSeq: 1 CANCEL"] })];

export function inDialog(method, sequence, { headers = [], parts } = {}) {
  const all = [`To: <${DESK_URI}>[peer_tag_param]`, "[routes]", ...headers];
  return request(method, "[next_url]", { sequence, headers: all, parts });
}

export const DESK_HANGS_UP = [receive("BYE"), respond("200 OK")];

/** SIPp takes an INVITE from the desk, and answers it with one part or several. */
export function accept(checks, body, ...more) {
  const headers = ["Require: timer", "Session-Expires: 1800;refresher=uas", ...more];
  return [
    receive("INVITE", checks),
    respond("180 Ringing", { opensDialog: true }),
    respond("200 OK", { opensDialog: true, headers, parts: [body].flat() }),
    receive("ACK"),
  ];
}
