// A program that a test has started: its output, and its end.

import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { existsSync } from "node:fs";
import path from "node:path";

const running = new Set();
// A test that times out never reaches its own clean-up.
process.on("exit", () => running.forEach((program) => program.signal("SIGKILL")));

export class Program {
  stdout = "";
  stderr = "";
  /** Resolves with the exit code, or with the name of the signal that ended it. */
  ended;
  #child;
  #leadsGroup;
  #changes = new EventEmitter();

  /** With `detached`, it leads a process group, and a signal reaches its children too. */
  constructor(command, args, { input = "", ...options } = {}) {
    const child = spawn(command, args, options);
    this.#child = child;
    this.#leadsGroup = options.detached;
    running.add(this);
    for (const stream of ["stdout", "stderr"]) {
      child[stream].setEncoding("utf8").on("data", (text) => {
        this[stream] += text;
        this.#changes.emit("change");
      });
    }
    child.on("error", (error) => (this.stderr += `${error.message}\n`));
    // A program may end without reading its input. Its exit code tells whether that is a fault.
    child.stdin.on("error", () => {}).end(input);
    this.ended = new Promise((resolve) => {
      child.on("close", (code, signal) => {
        running.delete(this);
        this.#changes.emit("change");
        resolve(code ?? signal);
      });
    });
  }

  /** The command and all that it has printed, for a failure's report. */
  get transcript() {
    return `$ ${this.#child.spawnargs.join(" ")}\n${this.stdout}${this.stderr}`;
  }

  /** Resolves with the match once the program has printed `pattern`, and fails if it ends first. */
  async printed(pattern) {
    for (;;) {
      const match = this.stdout.match(pattern) ?? this.stderr.match(pattern);
      if (match) return match;
      if (!running.has(this)) {
        throw new Error(`ended without printing ${pattern}:\n${this.transcript}`);
      }
      await once(this.#changes, "change");
    }
  }

  /** Resolves with the standard output, and fails unless the exit code is 0. */
  async succeeded() {
    const ending = await this.ended;
    if (ending !== 0) throw new Error(`ended with ${ending}:\n${this.transcript}`);
    return this.stdout;
  }

  signal(name) {
    const { pid, exitCode, signalCode } = this.#child;
    if (this.#leadsGroup && pid && exitCode === null && signalCode === null) process.kill(-pid, name);
    else this.#child.kill(name);
    return this.ended;
  }
}

/** Runs a program to its end, and resolves with its standard output. */
export function run(command, args, options) {
  return new Program(command, args, options).succeeded();
}

/** Returns the path of the first of these programs that is on the PATH. */
export function findProgram(...names) {
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  return names.flatMap((name) => folders.map((folder) => path.join(folder, name))).find(existsSync);
}
