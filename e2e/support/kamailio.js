// Kamailio as the SIP core between a gateway and the simulator. kamailio.cfg has its rules.

import { once } from "node:events";
import { rm } from "node:fs/promises";
import net from "node:net";
import { networkInterfaces } from "node:os";
import path from "node:path";
import { expect } from "@playwright/test";
import { makeCertificate } from "./certificates.js";
import { removingAfterwards, test as base } from "./index.js";
import { DESK1, PSI, temporaryFolder } from "./installation.js";
import { freePort } from "./ports.js";
import { Program } from "./program.js";

export const HAS_IPV6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === "::1");

const CONFIG = path.join(import.meta.dirname, "kamailio.cfg");
const NAME = "core.example";

export const test = base.extend({
  prepareKamailio: removingAfterwards(prepareKamailio),

  /** Starts the simulator behind one Kamailio for each set of options, and resolves with those. */
  startCores: ({ prepareKamailio, startSimulator }, use) =>
    use(async (...options) => {
      const cores = await Promise.all(options.map((each) => prepareKamailio(each)));
      const simulator = await startSimulator({ cores: cores.map(({ port }) => `127.0.0.1:${port}`) });
      return Promise.all(cores.map((core) => core.start(simulator.uri)));
    }),

  /** Starts a gateway with the simulator's desk 1. */
  startDesk: ({ startGateway }, use) =>
    use(async (sip, mcptt) => {
      const gateway = await startGateway({ sip, mcptt: { psi: PSI, ...mcptt } });
      return { gateway, desk: await gateway.addAccount("desk1", DESK1) };
    }),
});

/** Chooses its ports and makes its certificates, which the server behind it may need to know. */
export async function prepareKamailio({ algorithm = "MD5", losesAnswers = false, takesSettings = false } = {}) {
  const folder = await temporaryFolder();
  const authority = await makeCertificate(folder, "authority");
  const [own, client] = await Promise.all(
    [NAME, "desk.example"].map((name) => makeCertificate(folder, name, authority)),
  );
  const [port, tlsPort] = [await freePort(), await freePort()];
  const fields = { folder, authority, own, client, port, tlsPort, algorithm, losesAnswers, takesSettings };
  return Object.assign(new Kamailio(), fields);
}

class Kamailio {
  #server;
  #runs = [];

  /** The gateway's `[sip]` section. */
  settings(transport, host = "127.0.0.1") {
    const plain = { listen: `${host}:0`, proxy: `sip:${host}:${this.port};transport=${transport}` };
    if (transport !== "tls") return plain;
    return {
      ...plain,
      proxy: `sips:${host}:${this.tlsPort}`,
      tls_server_name: NAME,
      tls_ca_file: this.authority.certificate,
      tls_certificate_file: this.client.certificate,
      tls_key_file: this.client.key,
    };
  }

  /** Starts it before the MCPTT server at that URI, or before the same one as the last time. */
  async start(server = this.#server) {
    this.#server = server;
    const definitions = Object.entries({
      ALGORITHM: this.algorithm,
      SERVER: server,
      CERTIFICATE: this.own.certificate,
      KEY: this.own.key,
      CA: this.authority.certificate,
      ...(this.losesAnswers && { LOSES_ANSWERS: "yes" }),
      ...(this.takesSettings && { TAKES_SETTINGS: "yes" }),
    });
    const sockets = ["127.0.0.1", ...(HAS_IPV6 ? ["[::1]"] : [])].flatMap((host) => [
      `udp:${host}:${this.port}`,
      `tcp:${host}:${this.port}`,
      `tls:${host}:${this.tlsPort}`,
    ]);
    const args = [
      ...["-DD", "-E", "-m", "32", "-f", CONFIG, "-Y", this.folder, "-w", this.folder],
      ...definitions.flatMap(([name, value]) => ["-A", `${name}="${value}"`]),
      ...sockets.flatMap((socket) => ["-l", socket]),
    ];
    // Debian keeps it in a folder that only root has on the PATH.
    const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
    const program = new Program("kamailio", args, { env, detached: true });
    this.#runs.push(program);
    const ended = program.ended.then(() => Promise.reject(new Error(program.transcript)));
    await Promise.race([expect(() => connect(this.port)).toPass({ intervals: [50] }), ended]);
    return this;
  }

  /** Ends it as a crash would. It forgets every registration and transaction. */
  kill() {
    return this.#runs.at(-1)?.signal("SIGKILL");
  }

  /**
   * The requests that passed authentication, in every run and without retransmissions, each as
   * `{ transport, source, text }`. `start` is how their first line begins.
   */
  admitted(start) {
    return [...this.log.matchAll(/admitted (\w+) (\S+) (\S+) \./g)]
      .map(([, transport, source, text]) => ({ transport, source, text: atob(text) }))
      .filter(({ text }) => text.startsWith(start));
  }

  /** The MESSAGEs that it has passed to the MCPTT server. */
  get requests() {
    return this.admitted(`MESSAGE ${PSI} `);
  }

  get log() {
    return this.#runs.map((program) => program.transcript).join("\n");
  }

  async remove() {
    await this.kill();
    await rm(this.folder, { recursive: true, force: true });
  }
}

export async function connect(port) {
  const socket = net.connect(port, "127.0.0.1");
  await once(socket, "connect");
  socket.destroy();
}
