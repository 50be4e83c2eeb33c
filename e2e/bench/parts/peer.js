// SIPp as the network: it keeps every client registered, and answers each MESSAGE with 200.

import { readdir, readFile, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { temporaryFolder } from "../../support/installation.js";
import { request, respond } from "../../support/scenario.js";
import { from, info } from "../../support/server.js";
import { launchSipp } from "../../support/sipp.js";

const OK = "200 OK";

/** The steps of a network whose radios never report. */
export const SILENT = ['<recv request="MESSAGE"/>', respond(OK)];

/** The steps of a network whose radios report success, after that long. */
export function reporting(milliseconds) {
  const keep = (name, pattern) => `<ereg search_in="msg" regexp="${pattern}" check_it="true" assign_to="_,${name}"/>`;
  const outcome = info(
    { ...from("[$radio]", "[$group]"), "mcptt-request-uri": "sip:[$desk]@mcx.example" },
    { "response-type": "remotely-initiated-group-call-response", "remotely-initiated-call-outcome": "success" },
  );
  const desk = "sip:[$desk]@ims.example";
  return [
    '<recv request="MESSAGE"><action>',
    [keep("desk", "sip:(desk[0-9]+)@"), keep("radio", "sip:(unit[0-9]+)@"), keep("group", "sip:(team[0-9]+)@")],
    "</action></recv>",
    respond(OK),
    milliseconds ? `<pause milliseconds="${milliseconds}"/>` : [],
    '<nop><action><log message="[$radio] [$group] [timestamp]"/></action></nop>',
    request("MESSAGE", desk, { headers: [`To: <${desk}>`], parts: [outcome] }),
    '<recv response="200"/>',
    '<Reference variables="_"/>',
  ];
}

/** Plays `steps` for each MESSAGE that comes to that UDP port. */
export async function startPeer(port, steps) {
  const folder = await temporaryFolder();
  await writeFile(path.join(folder, "peer.xml"), scenario(steps));
  const options = ["-sf", "peer.xml", "-trace_counts", "-trace_logs", "-buff_size", 4 << 20];
  const program = await launchSipp(port, options, { cwd: folder });
  const linesOf = async (ending) => {
    const name = (await readdir(folder)).find((each) => each.endsWith(ending));
    if (!name) throw new Error(`SIPp wrote no ${ending}:\n${program.transcript}`);
    return (await readFile(path.join(folder, name), "utf8")).split("\n").filter(Boolean);
  };
  return {
    /**
     * Resolves with how many MESSAGEs it has `answered`, how many of its outcomes were
     * `acknowledged` with 200, and the `outcomes` themselves, each with the time at which it left.
     */
    async stop() {
      await program.signal("SIGINT");
      const [counts, outcomes] = [await linesOf("_counts.csv"), await linesOf("_logs.log")];
      await rm(folder, { recursive: true });
      // The first of each is that of `steps`, which stand before the upkeep.
      const column = (ending) => counts[0].split(";").findIndex((title) => title.endsWith(ending));
      const count = (ending) => Number(counts.at(-1).split(";")[column(ending)] ?? 0);
      return { answered: count("_200_Sent"), acknowledged: count("_200_Recv"), outcomes: outcomes.map(readOutcome) };
    },
  };
}

function scenario(steps) {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>\n<scenario name="peer">',
    ["REGISTER", "PUBLISH", "OPTIONS"].map((method) => `<recv request="${method}" optional="true" next="upkeep"/>`),
    steps,
    '<nop next="end"/>',
    '<label id="upkeep"/>',
    respond(OK, { headers: ["[last_Contact:]"] }),
    '<label id="end"/>',
    "</scenario>",
  ]
    .flat(Infinity)
    .join("\n");
}

/** A timestamp of SIPp's is the date, the time, and the seconds since 1970. */
function readOutcome(line) {
  const [radio, group, , , seconds] = line.split(/\s+/);
  return { radio, group, leftAt: Number(seconds) * 1000 };
}
