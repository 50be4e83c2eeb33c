// SIPp as the MCPTT server behind Kamailio, and the bodies and checks that its scenarios share.

import { readFileSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { removingAfterwards } from "./index.js";
import { DESK1, PSI, temporaryFolder } from "./installation.js";
import { test as base } from "./kamailio.js";
import { startMediaPeer } from "./media.js";
import { freePort } from "./ports.js";
import { receive, request, respond, scenario } from "./scenario.js";
import { launchSipp } from "./sipp.js";

export const DESK_URI = DESK1["sip-uri"];
export const ALL_RIGHTS = `${DESK1.allow},change-selected-group,call-back,cancel-call-back,cancel-alert,locate,ambient-listening,patch,alias,first-to-answer,ad-hoc-call,transfer,forward,text`;

export const test = base.extend({
  /** Further sections of the gateway's settings. */
  moreSettings: [{}, { option: true }],

  prepareServer: removingAfterwards(prepareServer),

  peer: async ({}, use) => {
    const peer = await startMediaPeer();
    await use(peer);
    peer.close();
  },

  /** SIPp, Kamailio, and a gateway whose desk is registered. It has no token to show. */
  network: async ({ prepareKamailio, prepareServer, startGateway, moreSettings }, use) => {
    const core = await prepareKamailio({ takesSettings: true });
    const server = await prepareServer(core);
    await core.start(server.uri);
    const gateway = await startGateway({ sip: core.settings("udp"), mcptt: { psi: PSI }, media: await mediaPorts(), ...moreSettings });
    const desk = await gateway.addAccount("desk1", { ...DESK1, allow: ALL_RIGHTS, "access-token-file": undefined });
    await desk.registered();
    await use({ server, gateway, desk });
  },
});

/** A `[media]` section. */
export async function mediaPorts() {
  const count = 100;
  const first = await freePort(count);
  return { ports: `${first}-${first + count - 1}` };
}

/**
 * Each scenario is one Call-ID, and one run of SIPp on the same port. A request that comes between
 * two runs is not lost, because Kamailio repeats it.
 */
async function prepareServer(core) {
  const [folder, port] = [await temporaryFolder(), await freePort()];
  const runs = [];
  const start = async (...steps) => {
    const [file, trace] = ["xml", "log"].map((ending) => path.join(folder, `${runs.length}.${ending}`));
    await writeFile(file, scenario(steps));
    const tracing = ["-trace_msg", "-message_file", trace, "-timeout", "60s", "-timeout_error"];
    // The rate only says how soon it starts its one call.
    const program = await launchSipp(port, ["-sf", file, "-m", 1, "-r", 1000, ...tracing, `127.0.0.1:${core.port}`]);
    runs.push({ program, trace });
    return {
      /** Resolves with the match once the scenario has come to a `say` of those words. */
      said: (words) => program.printed(new RegExp(`^said ${words}\\.$`, "m")),
      satisfied: () => program.succeeded(),
    };
  };
  return {
    uri: `sip:127.0.0.1:${port}`,
    start,
    /** Resolves once SIPp has played the steps and found no fault. */
    play: async (...steps) => (await start(...steps)).satisfied(),
    get log() {
      return runs.map(({ program, trace }) => program.stderr + readFileSync(trace, { flag: "a+" })).join("\n");
    },
    async remove() {
      await Promise.all(runs.map(({ program }) => program.signal("SIGKILL")));
      await rm(folder, { recursive: true, force: true });
    },
  };
}

/** Steps: SIPp sends the desk a MESSAGE, and expects `status`. */
export function tell(parts, status = 200, checks = {}) {
  return [request("MESSAGE", DESK_URI, { headers: [`To: <${DESK_URI}>`], parts }), receive(status, checks)];
}

/** Steps: SIPp takes a MESSAGE from the desk that holds all of `has`. */
export function hear(...has) {
  return [receive("MESSAGE", { has: [`MESSAGE ${PSI} `, ...FOR_THE_SERVICE, ...has] }), respond("200 OK")];
}

/** What each request of a desk has (TS 24.379 6.2.1), with the identity that Kamailio vouches for. */
export const FOR_THE_SERVICE = [
  "P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt",
  `P-Asserted-Identity: <${DESK_URI}>`,
  "Accept-Contact: *;+g.3gpp.mcptt;require;explicit",
  'Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit',
  "Content-Type: application/vnd.3gpp.mcptt-info+xml",
  /mcptt-client-id[^/]*mcpttString>urn:uuid:[0-9a-f-]{36}</,
];

export const id = (name) => `sip:${name}@mcx.example`;

/** An mcptt-info part. An MCPTT ID or a boolean is wrapped as the schema has it; other text is not. */
export function info(parameters, extensions = {}) {
  const element = ([name, value]) => {
    const wrapper = typeof value === "boolean" ? "mcpttBoolean" : value.startsWith("sip:") && "mcpttURI";
    return wrapper ? `<${name} type="Normal"><${wrapper}>${value}</${wrapper}></${name}>` : `<${name}>${value}</${name}>`;
  };
  const [own, extended] = [parameters, extensions].map((some) => Object.entries(some).map(element).join("\n"));
  const content = `<mcptt-Params>${own}<anyExt>${extended}</anyExt></mcptt-Params>`;
  return {
    type: "application/vnd.3gpp.mcptt-info+xml",
    text: `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">${content}</mcpttinfo>`,
  };
}

export function location(content) {
  const text = `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">${content}</location-info>`;
  return { type: "application/vnd.3gpp.mcptt-location-info+xml", text };
}

/** A location report, which may name its `user`. By TS 23.032 6.1, 2^22 is 45° of latitude and 90° of longitude. */
export function report(latitude, longitude, user) {
  const coded = Object.entries({ longitude, latitude }).map(
    ([name, value]) => `<${name} type="Normal"><threebytes>${value}</threebytes></${name}>`,
  );
  const point = `<CurrentLocation><CurrentCoordinate>${coded.join("")}</CurrentCoordinate></CurrentLocation>`;
  const whose = user ? `<mcptt-reporting-uri>${id(user)}</mcptt-reporting-uri>` : "";
  return location(`<Report ReportType="Emergency">${whose}${point}</Report>`);
}

/** The parameters that the server writes into what it passes from `user` to the desk. */
export function from(user, group) {
  return {
    "mcptt-request-uri": id("desk1"),
    "mcptt-calling-user-id": id(user),
    ...(group && { "mcptt-calling-group-id": id(group) }),
  };
}

/** A check that the element has the value, wrapped or not. */
export function holding(name, value) {
  return new RegExp(`<${name}( [^>]*)?>[[:space:]]*(<mcptt[A-Za-z]+>)?${value}<`);
}

/** The checks for a recipient list that names `user`. */
export function listing(user) {
  return ["Content-Disposition: recipient-list", `entry uri="${id(user)}"`];
}
