// docs/api.md as its reader follows it: every `curl` example in turn, in one shell.

import { readFile } from "node:fs/promises";
import path from "node:path";
import { expect, run, test } from "../support/index.js";
import { env, printedToken } from "./demo.js";

const GUIDE = path.join(import.meta.dirname, "../../docs/api.md");
const END = "-- the end of an example --";

test("each curl example prints what the guide shows after it", async ({ startDemo }) => {
  const guide = await readFile(GUIDE, "utf8");
  const blocks = [...guide.matchAll(/^```(\w+)\n(.*?)^```$/gms)];
  const examples = blocks.flatMap(([, language, command], place) =>
    language === "sh" && command.includes("curl ") ? [{ command, shown: blocks[place + 1][2] }] : [],
  );
  const count = (text) => text.match(/curl -/g).length;
  const script = examples.map(({ command }) => `${command}echo '${END}'\n`).join("");
  expect(count(script), "no example is passed over").toBe(count(guide));

  const demo = await startDemo();
  const settings = { API: `${demo.url}/api/v1`, TOKEN: printedToken(demo) };
  const options = { cwd: demo.folder, env: { ...env, ...settings } };
  const printed = (await run("bash", ["-euo", "pipefail", "-c", script], options)).split(`${END}\n`);

  examples.forEach(({ command, shown }, place) => expect.soft(printed[place], command).toBe(shown));
});
