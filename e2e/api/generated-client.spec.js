// A client that another project's generator makes from the OpenAPI description.

import { copyFile, mkdir } from "node:fs/promises";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { expect, run, test } from "../support/index.js";
import { env, printedToken } from "./demo.js";

const TOOLS = path.join(import.meta.dirname, "../node_modules/.bin");

test("a generated client passes a strict type check, and runs the guide's example", async ({ startDemo }, testInfo) => {
  const [demo, cwd] = [await startDemo(), testInfo.outputPath("client")];
  const api = `${demo.url}/api/v1`;
  await mkdir(cwd, { recursive: true });
  await copyFile(path.join(import.meta.dirname, "generated-client/example.ts"), path.join(cwd, "example.ts"));
  await run(`${TOOLS}/openapi-typescript`, [`${api}/openapi.json`, "--default-non-nullable=false", "-o", "schema.d.ts"], { cwd, env });
  await run(`${TOOLS}/tsc`, ["--strict", "--target", "es2022", "--module", "nodenext", "--typeRoots", ".", "example.ts"], { cwd });

  const { sendAndWait } = await import(pathToFileURL(path.join(cwd, "example.js")));
  expect(await sendAndWait(api, printedToken(demo))).toEqual({ remote_user_name: "Engine 7", state: "succeeded", cause: null });
  await expect(sendAndWait(api, "wrong")).rejects.toThrow("the token is not valid");
});
