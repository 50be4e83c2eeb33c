// What a console does on the `/voice` WebSocket, without a browser.

import { once } from "node:events";
import { expect } from "@playwright/test";
// Node 20 has no WebSocket client, and Playwright brings this one.
import bundled from "playwright-core/lib/utilsBundle";

const FRAME_SAMPLES = 320;
const CALL_ID_BYTES = 16;

/** Attends the desk until the gateway ends, and resolves once the gateway knows that. */
export async function attend(gateway, { authorization }) {
  const socket = new bundled.ws(`${gateway.url.replace("http", "ws")}/api/v1/voice`, { headers: { authorization } });
  const [views, peaks] = [[], []];
  const command = (type, fields) => socket.send(JSON.stringify({ type, ...fields }));
  socket.on("message", (bytes, isBinary) => {
    if (isBinary) return peaks.push(peakOf(bytes.subarray(CALL_ID_BYTES)));
    views.push(JSON.parse(bytes));
    command("alive");
  });
  await once(socket, "message");
  socket.on("error", () => socket.terminate());

  const live = () => views.at(-1).calls.at(-1);
  return {
    /** The largest sample of each frame that it has heard. */
    peaks,
    command,
    /** Sends 20 ms of a 500 Hz tone. */
    speak(amplitude) {
      const sample = (_, at) => amplitude * Math.sin((2 * Math.PI * at) / 32);
      socket.send(Int16Array.from({ length: FRAME_SAMPLES }, sample));
    },
    /** Resolves once the gateway has read all that was sent before. */
    flush() {
      socket.ping();
      return once(socket, "pong");
    },
    /** Resolves with the newest live call, once it and its floor match. */
    async shows(expected) {
      await expect.poll(() => live() ?? {}, { intervals: [10] }).toMatchObject(expected);
      return live()?.call;
    },
  };
}

function peakOf(bytes) {
  return Math.max(...Array.from({ length: FRAME_SAMPLES }, (_, at) => Math.abs(bytes.readInt16LE(2 * at))));
}
