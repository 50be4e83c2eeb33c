// Input past each kind of limit in docs/limits.md, sent to a gateway that has little memory.

import { once } from "node:events";
import net from "node:net";
import { DESK1, PSI, expect, groupCall, test } from "../support/index.js";

const [KiB, MiB] = [2 ** 10, 2 ** 20];
const MEMORY_CAP = 384 * MiB;
const INFO = "application/vnd.3gpp.mcptt-info+xml";
const CSV_HEADER = "type,mcptt_id,name\n";

/** Ten entities, which would expand to ten thousand million characters. */
const ENTITIES = Array.from({ length: 10 }, (_, at) => `<!ENTITY e${at + 1} "${`&e${at};`.repeat(10)}">`);
const EXPANDING = `<!DOCTYPE a [<!ENTITY e0 "x">${ENTITIES.join("")}]><a>&e10;</a>`;

test("input past the limits is refused within a memory cap, and a call is still placed", async ({ startSimulator, startGateway }) => {
  // It imports the largest directory, without optimisation.
  test.slow();
  const config = { sip: { proxy: (await startSimulator()).uri }, mcptt: { psi: PSI } };
  const gateway = await startGateway(config, { memoryCap: MEMORY_CAP });
  const desk = await gateway.addAccount("desk1", DESK1);
  const admin = await gateway.addAccount("admin", { role: "admin" });
  await desk.registered();
  const [httpPort, sipPort] = [Number(new URL(gateway.url).port), await gateway.sipPort()];
  const http = (line, api, ...headers) =>
    [`${line} HTTP/1.1`, "Host: 127.0.0.1", `Authorization: ${api.authorization}`, ...headers, "\r\n"].join("\r\n");

  await test.step("HTTP", async () => {
    const post = (body) => desk.callWith("/requests", { method: "POST", body });
    expect(await post(`{"note":"${"x".repeat(64 * KiB)}"}`)).toMatchObject({ status: 413, body: { code: "too_large" } });
    expect(await post(`{"note":${"[".repeat(60 * KiB)}`)).toMatchObject({ status: 422 });
    expect(await exchange(httpPort, http("GET /api/v1/me", desk, ...Array(101).fill("A: b")))).toMatch(/^HTTP\/1.1 431/);
    await expectCutOff(httpPort, "GET / HTTP/1.1\r\nA: ");
    for (const [line, api] of [["POST /api/v1/requests", desk], ["POST /api/v1/directory/imports", admin]]) {
      await expectCutOff(httpPort, http(line, api, `Content-Length: ${2 ** 40}`));
    }
  });

  await test.step("WebSocket", async () => {
    const upgrade = ["Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13"];
    for (const path of ["events", "affiliations/live"]) {
      const socket = connect(httpPort);
      socket.write(http(`GET /api/v1/${path}`, desk, ...upgrade, `Sec-WebSocket-Key: ${btoa("sixteen bytes...")}`));
      expect(String(await once(socket, "data"))).toMatch(/^HTTP\/1.1 101/);
      // RFC 6455 5.2: a masked text frame of 4 GiB.
      await expectFloodToEnd(socket, Buffer.from("81ff" + "0000000100000000" + "00000000", "hex"));
    }
  });

  await test.step("SIP", async () => {
    expect(await exchange(sipPort, message("text/plain", "x"))).toMatch(/^SIP\/2.0 415/);
    expect(await exchange(sipPort, message("text/plain", "x", Array(257).fill("A: b")))).toMatch(/^SIP\/2.0 513/);
    expect(await exchange(sipPort, message("text/plain", "x", [`A: ${"b".repeat(8 * KiB)}`]))).toMatch(/^SIP\/2.0 513/);
    expect(await exchange(sipPort, message("text/plain", "x".repeat(MiB + 1)))).toMatch(/^SIP\/2.0 413/);
    await expectCutOff(sipPort, "MESSAGE sip:desk1@ims.example SIP/2.0\r\nA: ");
    await expectCutOff(sipPort, message(INFO, "").replace("Length: 0", `Length: ${2 ** 31}`));
  });

  await test.step("XML in SIP", async () => {
    const parts = `${"--b\r\n\r\nx\r\n".repeat(257)}--b--`;
    for (const [type, body, cause] of [
      [INFO, EXPANDING, "document type"],
      [INFO, "<a>".repeat(20_000), "32 elements deep"],
      [INFO, `<a>${"<b/>".repeat(4096)}</a>`, "more than 4096"],
      [INFO, `<a>${"x".repeat(64 * KiB)}</a>`, "longer than 65536"],
      ["multipart/mixed;boundary=b", parts, "256 parts"],
    ]) {
      expect(await exchange(sipPort, message(type, body))).toMatch(/^SIP\/2.0 400/);
      expect((await admin.get("/messages/unmatched")).items[0].message).toContain(cause);
    }
  });

  await test.step("XML and CSV files", async () => {
    for (const [body, cause] of [
      [EXPANDING, "document type"],
      ["<a>".repeat(MiB), "32 elements deep"],
      [`<a>${"<b/>".repeat(500_000)}</a>`, "more than 500000"],
      [`<a>${"x".repeat(16 * MiB)}</a>`, "longer than"],
      [`${CSV_HEADER}${",".repeat(MiB)}`, "cells"],
      [`${CSV_HEADER}user,sip:a@mcx.example,${"x".repeat(MiB)}`, "200 characters"],
      [CSV_HEADER + "user,sip:a@x,a\n".repeat(2_000_000), "at most 250000 entries"],
    ]) {
      const answer = await admin.callWith("/directory/imports", { method: "POST", body });
      expect(answer).toMatchObject({ status: 422, body: { detail: expect.stringContaining(cause) } });
    }
    expect((await admin.get("/directory/users")).items).toEqual([]);
  });

  await test.step("the largest directory", async () => {
    const row = (_, number) => `user,sip:unit${number}@mcx.example,Engine ${number}\n`;
    const body = CSV_HEADER + Array.from({ length: 250_000 }, row).join("");
    const answer = await admin.callWith("/directory/imports", { method: "POST", body });
    expect(answer).toMatchObject({ status: 200, body: { counts: { added: 250_000 } } });
    expect(await admin.get("/directory/entries/sip:unit249999@mcx.example")).toMatchObject({ name: "Engine 249999" });
  });

  expect(await desk.ask(groupCall("engine7"))).toMatchObject({ state: "succeeded" });
});

let messagesSent = 0;

function message(type, body, headers = []) {
  const unique = `limit-${messagesSent++}`;
  return [
    "MESSAGE sip:desk1@ims.example SIP/2.0",
    `Via: SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK-${unique}`,
    ...[`From: <${PSI}>;tag=1`, "To: <sip:desk1@ims.example>", `Call-ID: ${unique}`, "CSeq: 1 MESSAGE"],
    ...["Max-Forwards: 70", ...headers, `Content-Type: ${type}`, `Content-Length: ${body.length}`, "", body],
  ].join("\r\n");
}

function connect(port) {
  // A reset is one way to be refused, and "close" follows it.
  return net.connect(port, "127.0.0.1").on("error", () => {});
}

/** Resolves with the start of the answer, which is empty if the connection closes without one. */
async function exchange(port, request) {
  const socket = connect(port);
  socket.write(request);
  const answer = await new Promise((resolve) => socket.once("data", resolve).once("close", () => resolve("")));
  socket.destroy();
  return String(answer);
}

function expectCutOff(port, start) {
  return expectFloodToEnd(connect(port), start);
}

/** Follows `start` with bytes without end. The gateway has to hang up long before they fill it. */
async function expectFloodToEnd(socket, start) {
  const filler = Buffer.alloc(64 * KiB, "x");
  let sent = 0;
  socket.resume().write(start);
  while (socket.writable && sent < MEMORY_CAP) {
    await new Promise((resolve) => socket.write(filler, resolve));
    sent += filler.length;
  }
  socket.destroy();
  expect(sent).toBeLessThan(MEMORY_CAP / 2);
}
