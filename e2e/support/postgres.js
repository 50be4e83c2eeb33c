// A PostgreSQL of one's own, as durable as any, from scripts/postgres.

import { spawn } from "node:child_process";
import { once } from "node:events";
import path from "node:path";
import { createInterface } from "node:readline";

const SCRIPT = path.join(import.meta.dirname, "../../scripts/postgres");

/** Resolves with the `settings` that its nodes share, and the way to `remove` it. */
export async function startPostgres() {
  const keeper = spawn(SCRIPT, { stdio: ["pipe", "pipe", "inherit"], detached: true });
  const ended = once(keeper, "exit");
  for await (const folder of createInterface({ input: keeper.stdout })) {
    const remove = () => keeper.stdin.end() && ended;
    const database = { url: `postgres:///postgres?user=root&host=${folder}` };
    return { settings: { database, secrets: { key_file: path.join(folder, "dispatch.key") } }, remove };
  }
  throw new Error("PostgreSQL did not start: scripts/test installs it");
}
