// What a process uses, from /proc.

import { readdirSync, readFileSync, readlinkSync, realpathSync } from "node:fs";

/** Linux reports CPU time in hundredths of a second on every architecture that we build for. */
const MS_PER_TICK = 10;
const SAMPLING_MS = 200;

/** Of the processes that work in that folder, as those of one server do. */
export class Usage {
  #pids;

  constructor(folder) {
    const place = realpathSync(folder);
    this.#pids = readdirSync("/proc").filter((name) => /^\d+$/.test(name) && folderOf(name) === place);
    if (this.#pids.length === 0) throw new Error(`no process works in ${folder}`);
  }

  /** In the program and in the kernel, by all threads. */
  get cpuMilliseconds() {
    return this.#sum("stat", (text) => {
      const [user, system] = text.split(") ").at(-1).split(" ").slice(11).map(Number);
      return (user + system) * MS_PER_TICK;
    });
  }

  get residentMegabytes() {
    return this.#sum("status", (text) => (text.match(/^VmRSS:\s+(\d+) kB/m)[1] * 1024) / 1e6);
  }

  /** Resolves with the most that was resident while `work` ran, and with its `result`. */
  async peakDuring(work) {
    let peak = this.residentMegabytes;
    const sampling = setInterval(() => (peak = Math.max(peak, this.residentMegabytes)), SAMPLING_MS);
    const result = await work().finally(() => clearInterval(sampling));
    return { peak, result };
  }

  #sum(file, read) {
    return this.#pids.reduce((sum, pid) => sum + read(readFileSync(`/proc/${pid}/${file}`, "utf8")), 0);
  }
}

function folderOf(pid) {
  try {
    return readlinkSync(`/proc/${pid}/cwd`);
  } catch {
    // It has ended, or is someone else's.
    return undefined;
  }
}
