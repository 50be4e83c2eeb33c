// Fetches a transmission and decodes it, a little at a time, so that it starts to play at once.
// It is a worker of its own, so that a long recording never holds up live voice.

import { frames, loadCodec, peakOf } from "./codec.js";
import { fetchSound } from "./download.js";
import { FRAME_SAMPLES, FULL_SCALE } from "./format.js";

const FILE_MAGIC = "#!AMR-WB\n";
const FRAMES_AT_ONCE = 25;
/** The bars of a waveform. Each is a height from 0 to 100, or -1 where sound was lost. */
const BARS = 160;

let loading = loadCodec().catch(() => undefined);
/** The number of the newest order. An older one stops where it is. */
let newest = 0;

onmessage = async ({ data: { number, url } }) => {
  newest = number;
  if (!url) return;
  const [file, codec] = await Promise.all([fetchSound(url), loading]);
  if (typeof file === "string") return postMessage({ number, error: file });
  if (!codec) {
    loading = loadCodec().catch(() => undefined);
    return postMessage({ number, error: "The codec did not load. Try again." });
  }
  const bytes = new Uint8Array(await file.arrayBuffer(), FILE_MAGIC.length);
  await decode(codec, number, Array.from(frames(codec, bytes, 0), ([, frame]) => frame));
};

/**
 * @param {import("./codec.js").Codec} codec
 * @param {number} number
 * @param {Uint8Array[]} all
 */
async function decode(codec, number, all) {
  const [decoder, bars] = [new codec.Decoder(), Array(Math.min(BARS, all.length)).fill(0)];
  for (let first = 0; number === newest && (first === 0 || first < all.length); first += FRAMES_AT_ONCE) {
    const some = all.slice(first, first + FRAMES_AT_ONCE);
    const samples = new Int16Array(some.length * FRAME_SAMPLES);
    for (const [index, frame] of some.entries()) {
      const [sound, bar] = [decoder.decode(frame), Math.floor(((first + index) * bars.length) / all.length)];
      samples.set(sound, index * FRAME_SAMPLES);
      const height = Math.round(100 * Math.sqrt(peakOf(sound) / FULL_SCALE));
      bars[bar] = bars[bar] < 0 || codec.isLost(frame[0]) ? -1 : Math.max(bars[bar], height);
    }
    postMessage({ number, frames: all.length, samples, bars });
    await new Promise((resolve) => setTimeout(resolve));
  }
  decoder.free();
}
