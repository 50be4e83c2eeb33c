// The built program, run as an operator runs it, with a temporary folder for its data.

import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { Api } from "./api.js";
import { freePort } from "./ports.js";
import { Program } from "./program.js";

export const DEMO_PASSWORD = "dispatch-demo";

export const BINARY = path.resolve(
  process.env.MCPTT_DISPATCH_BIN ??
    path.join(import.meta.dirname, "../../target/debug/mcptt-dispatch"),
);

/**
 * Starts `demo`. `settings` overrides its configuration, as in
 * `{ settings: { mcptt: { outcome_timeout_s: 2 } } }`, and `env` adds to its environment.
 */
export async function startDemo({ settings = {}, env = {}, args = ["--quiet"] } = {}) {
  return Object.assign(new Demo(await temporaryFolder(), { ...asEnvironment(settings), ...env }), { args }).start();
}

/**
 * Starts `serve`. `config` is the file's content, in which ports and database may be left out.
 * With `memoryCap`, in bytes, an allocation past it ends the gateway. `binary` is another build to run.
 */
export async function startGateway(config, { memoryCap, binary = BINARY } = {}) {
  // The cap would also count what the allocator has only reserved.
  const launcher = memoryCap ? ["env", "MIMALLOC_ARENA_RESERVE=0", "prlimit", `--data=${memoryCap}`] : [];
  return Object.assign(new Gateway(await temporaryFolder(), config, launcher), { binary }).start();
}

/** Starts `simulate`. `cores` are the UDP addresses of the proxies that stand before it, and `args` are further arguments. */
export async function startSimulator({ cores = [], args = [] } = {}) {
  return new Simulator(await temporaryFolder(), [...cores.flatMap((core) => ["--core", core]), ...args]).start();
}

/** The simulator's desk 1, as `addAccount` takes it. */
export const DESK1 = {
  role: "dispatcher",
  allow: "remote-group-call,remote-private-call,view-affiliation,change-affiliation",
  "mcptt-id": "sip:desk1@mcx.example",
  "sip-uri": "sip:desk1@ims.example",
  "sip-user": "desk1",
  "sip-password-file": "desk1-sip-password",
  "access-token-file": "desk1-access-token",
};

export const PSI = "sip:pf@mcx.example";

export function groupCall(user, group = "fire-ops", fields = {}) {
  const [remote_user, target] = [user, group].map((name) => `sip:${name}@mcx.example`);
  return { kind: "group", remote_user, target, ...fields };
}

class Installation {
  /** `http://127.0.0.1:PORT`. The port is chosen at the first start, and stays. */
  url;
  folder;
  binary = BINARY;
  /** The latest run. */
  program;
  #runs = [];
  #env;
  #launcher;

  constructor(folder, env = {}, launcher = []) {
    this.folder = folder;
    this.#launcher = launcher;
    // The settings of whoever runs the tests stay out of them.
    const isSetting = ([name]) => name.startsWith("MCPTT_DISPATCH_");
    const inherited = Object.entries(process.env).filter((variable) => !isSetting(variable));
    this.#env = { ...Object.fromEntries(inherited), ...env };
  }

  /** All that every run has printed. */
  get log() {
    return this.#runs.map((program) => program.transcript).join("\n");
  }

  /** Starts it on the same port and data as before, and resolves once it listens. */
  async start() {
    const args = await this.startArguments(this.url ? new URL(this.url).host : `127.0.0.1:${await freePort()}`);
    const [command, ...rest] = [...this.#launcher, this.binary, ...args];
    this.program = new Program(command, rest, { cwd: this.folder, env: this.#env });
    this.#runs.push(this.program);
    this.url = await this.announcedUrl();
    return this;
  }

  async sipPort() {
    return Number((await this.program.printed(/SIP on \S+:(\d+)\D/))[1]);
  }

  /** Asks it to stop, and keeps its data. Resolves with its exit code. */
  stop() {
    return this.program.signal("SIGTERM");
  }

  /** Ends it as a crash would, and keeps its data. */
  kill() {
    return this.program.signal("SIGKILL");
  }

  /** Stops it unless it has ended already, and starts it again. */
  async restart() {
    await this.stop();
    return this.start();
  }

  /** Ends it, and deletes its data. */
  async remove() {
    await this.kill();
    await rm(this.folder, { recursive: true, force: true });
  }

  /** Runs another of the program's commands, and resolves with what that printed. */
  command(args, input) {
    return this.launch(args, { input }).succeeded();
  }

  /** Starts another of the program's commands, with `settings` over its configuration. */
  launch(args, { input, settings = {} }) {
    const env = { ...this.#env, ...asEnvironment(settings) };
    return new Program(this.binary, args, { cwd: this.folder, env, input });
  }
}

/** Its `url` is a SIP URI with the slashes of a URL: `sip://127.0.0.1:PORT`. */
class Simulator extends Installation {
  #args;

  constructor(folder, args) {
    super(folder);
    this.#args = args;
  }

  get uri() {
    return `sip:${new URL(this.url).host}`;
  }

  /** Resolves with the root of its documents and its KMS, if it was started with `--documents`. */
  async documentsUrl() {
    return (await this.program.printed(/serving documents at (\S+)/))[1];
  }

  /** Does what a radio's user would, and resolves with whether the radio could. It needs `--control`, as `tally` does. */
  async work(name, type, fields) {
    const body = JSON.stringify({ radio: `sip:${name}@mcx.example`, action: { type, ...fields } });
    return (await this.#control("actions", { method: "POST", headers: { "content-type": "application/json" }, body })).ok;
  }

  /** Resolves with the network's own count of what has reached each radio. */
  async tally() {
    return (await this.#control("tally")).json();
  }

  async #control(path, options) {
    return fetch((await this.program.printed(/controlling the radios at (\S+)/))[1] + path, options);
  }

  startArguments(address) {
    return ["simulate", "--listen", address, ...this.#args];
  }

  async announcedUrl() {
    return `sip://${(await this.program.printed(/simulating on (\S+) /))[1]}`;
  }
}

class Demo extends Installation {
  /** The command that the demo suggests. */
  curl;

  startArguments(address) {
    return ["demo", "--listen", address, "--data", this.folder, ...this.args];
  }

  async announcedUrl() {
    [, this.curl] = await this.program.printed(/^ *(curl .*)\n/m);
    return (await this.program.printed(/^ *Console +(http:\S+)\n/m))[1];
  }
}

class Gateway extends Installation {
  #config;

  constructor(folder, config, launcher) {
    super(folder, {}, launcher);
    this.#config = config;
  }

  async startArguments(address) {
    const config = {
      database: { url: "sqlite://dispatch.db" },
      ...this.#config,
      http: { ...this.#config.http, listen: address },
      sip: { listen: "127.0.0.1:0", ...this.#config.sip },
    };
    await writeFile(path.join(this.folder, "dispatch.toml"), asToml(config));
    return ["--config", "dispatch.toml", "serve"];
  }

  async announcedUrl() {
    return (await this.program.printed(/listening on (http:\/\/[\d.]+:\d+)\D/))[1];
  }

  launch(args, options) {
    return super.launch(["--config", "dispatch.toml", ...args], options);
  }

  /** Resolves with the exit code of `check`, and its lines. */
  async check({ account, settings } = {}) {
    const program = this.launch(["check", ...(account ? ["--account", account] : [])], { settings });
    return { code: await program.ended, lines: program.stdout.trim().split("\n") };
  }

  /**
   * Adds an account, and resolves with the API as that account sees it. `options` are those of
   * `account add`, such as `"sip-uri"`. One that ends in `-file` is given the file's content.
   */
  async addAccount(name, { password = DEMO_PASSWORD, ...options }) {
    const args = ["account", "add", name, "--password-stdin"];
    for (const [option, value] of Object.entries(options)) {
      if (value === undefined) continue;
      const file = option.endsWith("-file") && path.join(this.folder, `${name}-${option}`);
      if (file) await writeFile(file, `${value}\n`);
      args.push(`--${option}`, file || value);
    }
    await this.command(args, `${password}\n`);
    return new Api(this.url, (await this.command(["token", "create", name])).trim());
  }
}

export function temporaryFolder() {
  return mkdtemp(path.join(tmpdir(), "mcptt-dispatch-"));
}

function settingsOf(config) {
  return Object.entries(config).flatMap(([section, settings]) =>
    Object.entries(settings).map(([key, value]) => ({ section, key, value })),
  );
}

/** Strings, numbers, booleans and lists of them are written alike in JSON and TOML. */
function asToml(config) {
  const line = ({ section, key, value }) => `${section}.${key} = ${JSON.stringify(value)}\n`;
  return settingsOf(config).map(line).join("");
}

function asEnvironment(config) {
  const variable = ({ section, key, value }) => [
    `MCPTT_DISPATCH_${section}_${key}`.toUpperCase(),
    String(value),
  ];
  return Object.fromEntries(settingsOf(config).map(variable));
}
