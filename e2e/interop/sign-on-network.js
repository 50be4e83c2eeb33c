// The simulator, behind a tap that shows which access tokens were published to it.

import { once } from "node:events";
import net from "node:net";
import path from "node:path";
import { pipeline } from "node:stream";
import { Program } from "../support/index.js";

const BINARY = path.resolve(
  process.env.MCPTT_DISPATCH_BIN ??
    path.join(import.meta.dirname, "../../target/debug/mcptt-dispatch"),
);
const PUBLISHED_TOKEN = /PUBLISH sip:[^]*?<mcptt-access-token[^>]*>\s*<mcpttString>([^<]+)</g;

export async function startNetwork() {
  const simulator = new Program(BINARY, ["simulate", "--listen", "127.0.0.1:0"]);
  const [, port] = await simulator.printed(/simulating on [\d.]+:(\d+)\D/);
  let sent = "";
  const tap = net.createServer((gateway) => {
    gateway.on("data", (bytes) => (sent += bytes));
    // Either end may vanish: the gateway is restarted.
    pipeline(gateway, net.connect(port, "127.0.0.1"), gateway, () => {});
  });
  await once(tap.listen(0, "127.0.0.1"), "listening");
  return {
    proxy: `sip:127.0.0.1:${tap.address().port};transport=tcp`,
    publishedTokens: () => [...sent.matchAll(PUBLISHED_TOKEN)].map(([, token]) => token),
    get log() {
      return `${simulator.transcript}\n${sent}`;
    },
    remove() {
      tap.close();
      return simulator.signal("SIGKILL");
    },
  };
}
