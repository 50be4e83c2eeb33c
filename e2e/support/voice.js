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
  const [views, peaks, samples] = [[], [], []];
  const command = (type, fields) => socket.send(JSON.stringify({ type, ...fields }));
  socket.on("message", (bytes, isBinary) => {
    if (isBinary) {
      const frame = samplesOf(bytes.subarray(CALL_ID_BYTES));
      samples.push(...frame);
      return peaks.push(Math.max(...frame.map(Math.abs)));
    }
    views.push(JSON.parse(bytes));
    command("alive");
  });
  await once(socket, "message");
  socket.on("error", () => socket.terminate());

  const live = () => views.at(-1).calls.at(-1);
  return {
    /** The largest sample of each frame that it has heard. */
    peaks,
    /** All that it has heard, at 16 kHz. */
    samples,
    command,
    isOpen: () => socket.readyState === socket.OPEN,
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
    isIdle: () => expect.poll(live, { intervals: [10] }).toBeUndefined(),
    /** Resolves with the newest live call, once it and its floor match. */
    async shows(expected) {
      await expect.poll(() => live() ?? {}, { intervals: [10] }).toMatchObject(expected);
      return live()?.call;
    },
  };
}

/** Reads 16-bit PCM. */
export function samplesOf(bytes) {
  return Array.from({ length: bytes.length >> 1 }, (_, at) => bytes.readInt16LE(2 * at));
}

/** The share of the energy in the last 200 ms of 16 kHz sound that is at one frequency. Silence has none. */
export function shareOf(hertz, samples) {
  const last = samples.slice(-3200);
  const sum = (term) => last.reduce((total, sample, at) => total + term(sample, (2 * Math.PI * hertz * at) / 16_000), 0);
  const tone = sum((sample, phase) => sample * Math.sin(phase)) ** 2 + sum((sample, phase) => sample * Math.cos(phase)) ** 2;
  const energy = sum((sample) => sample ** 2);
  return energy < 3200 * 1000 ** 2 ? 0 : tone / (1600 * energy);
}
