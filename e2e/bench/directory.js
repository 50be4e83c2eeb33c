// Times an import of 50,000 entries, and the search for each keystroke, at the gateway's API.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/directory.js

import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { cpus } from "node:os";
import path from "node:path";
import { Api } from "../support/api.js";
import { startDemo } from "../support/installation.js";

const ENTRIES = 50_000;
const UNITS = ["Engine", "Ladder", "Medic", "Patrol", "Équipe", "Löschzug", "Rescue"];
const PLACES = ["North", "South", "Harbour", "São João", "Airport"];
const TYPED = ["engine 4207", "loschzug sao", "M31236", "unit49999@mcx.example", "nobody"];
/** A refusal takes the same lookup and commit as any request, and leaves no radio to wait for. */
const REFUSED = {
  kind: "group",
  remote_user: "sip:engine7@mcx.example",
  target: "sip:mutual-aid@mcx.example",
};

function sheet(suffix) {
  const row = (_, number) => {
    const [unit, place] = [UNITS[number % UNITS.length], PLACES[number % PLACES.length]];
    const type = number % 25 === 0 ? "group" : "user";
    const name = `${unit} ${number} ${place}${suffix}`;
    return `${type},sip:unit${number}@mcx.example,${name},${unit[0]}${number},${place}\n`;
  };
  return `type,mcptt_id,name,call_sign,tags\n${Array.from({ length: ENTRIES }, row).join("")}`;
}

async function milliseconds(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

function report(label, times) {
  const sorted = times.toSorted((one, other) => one - other);
  const at = (share) => `${sorted[Math.ceil(share * sorted.length) - 1].toFixed(1)} ms`;
  const spread = `median ${at(0.5)}, 95% ${at(0.95)}, longest ${at(1)} (${times.length} times)`;
  console.log(`${label}: ${times.length === 1 ? at(1) : spread}`);
}

// The demo ignores this setting, and the commands find its database by it.
const demo = await startDemo({ settings: { database: { url: "sqlite://demo.db" } } });
try {
  const desk = new Api(demo.url, (await demo.command(["token", "create", "desk1"])).trim());
  const file = path.join(demo.folder, "directory.csv");
  const importing = async (expected) => {
    assert.match(await demo.command(["import", file]), expected);
  };
  // As the console asks: users and groups at once.
  const search = (text) => {
    const query = new URLSearchParams({ q: text });
    return Promise.all(["users", "groups"].map((list) => desk.get(`/directory/${list}?${query}`)));
  };
  console.log(`${ENTRIES} entries, ${cpus().length} cores of ${cpus()[0].model}`);

  await writeFile(file, sheet(""));
  report("import", [await milliseconds(() => importing(new RegExp(`${ENTRIES} added`)))]);
  report("first search after it", [await milliseconds(() => search("e"))]);
  report("import again", [await milliseconds(() => importing(new RegExp(`${ENTRIES} unchanged`)))]);

  const keystrokes = [];
  for (const text of Array(5).fill(TYPED).flat()) {
    for (let length = 0; length <= text.length; length++) {
      keystrokes.push(await milliseconds(() => search(text.slice(0, length))));
    }
  }
  assert.equal((await search("M31236"))[0].items[0].id, "sip:unit31236@mcx.example");
  report("keystroke", keystrokes);

  await writeFile(file, sheet(" B"));
  let isBusy = true;
  const renaming = importing(new RegExp(`${ENTRIES} changed`)).then(() => search("e"));
  const finished = renaming.finally(() => (isBusy = false));
  const requests = [];
  while (isBusy) {
    const send = async () => {
      assert.equal((await desk.call("POST", "/requests", REFUSED)).status, 403);
    };
    requests.push(await milliseconds(send));
  }
  await finished;
  report("request during an import that renames all, and the new index", requests);
} finally {
  await demo.remove();
}
