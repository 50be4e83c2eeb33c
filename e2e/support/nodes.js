// Two nodes on one PostgreSQL database, behind a load balancer that knows nothing of their roles.

import { once } from "node:events";
import net from "node:net";
import { startGateway } from "./installation.js";
import { startPostgres } from "./postgres.js";

/** The first node leads. Each connection to `url` goes to the second, or else to the first. */
export async function startNodes(config) {
  const postgres = await startPostgres();
  const settings = { ...config, ...postgres.settings };
  const nodes = [await startGateway(settings), await startGateway(settings)];
  const balancer = await balance(nodes.map(({ url }) => Number(new URL(url).port)).reverse());
  return {
    nodes,
    url: `http://127.0.0.1:${balancer.address().port}`,
    get log() {
      return nodes.map(({ log }) => log).join("\n");
    },
    async remove() {
      balancer.close();
      await Promise.all(nodes.map((node) => node.remove()));
      await postgres.remove();
    },
  };
}

async function balance(ports) {
  const server = net.createServer({ noDelay: true }, async (caller) => {
    caller.on("error", () => caller.destroy());
    const node = await firstThatAnswers(ports);
    if (!node) return caller.destroy();
    node.on("error", () => caller.destroy());
    caller.on("close", () => node.destroy()).pipe(node).pipe(caller);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

async function firstThatAnswers(ports) {
  for (const port of ports) {
    const socket = net.connect({ port, host: "127.0.0.1", noDelay: true });
    if (await once(socket, "connect").then(() => true, () => false)) return socket;
  }
  return undefined;
}
