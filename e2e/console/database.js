// A PostgreSQL that a test can stop and start again, with its data.

import { readFile, stat } from "node:fs/promises";
import path from "node:path";
import { run } from "../support/index.js";
import { startPostgres } from "../support/postgres.js";

/** Resolves with what `startPostgres` gives, and with `crash()` and `start()`. */
export async function startStoppablePostgres() {
  const postgres = await startPostgres();
  const folder = path.dirname(postgres.settings.secrets.key_file);
  const data = path.join(folder, "data");
  const { uid, gid } = await stat(data);
  // The file starts with the server's own path. `restart` takes the server's options from it too.
  const [server] = (await readFile(path.join(data, "postmaster.opts"), "utf8")).split(" ");
  const control = (...args) => run(path.join(path.dirname(server), "pg_ctl"), [...args, "--pgdata", data], { cwd: folder, uid, gid, env: {} });
  return {
    ...postgres,
    crash: () => control("stop", "--mode", "immediate"),
    start: () => control("restart", "--log", "log"),
  };
}
