// Loads AMR-WB into a worker. `frontend/codec/main.rs` is its source.

/** @typedef {{ encode(samples: Int16Array): Uint8Array, free(): void }} Encoder */
/** @typedef {{ decode(frame: Uint8Array): Int16Array, free(): void }} Decoder */
/**
 * @typedef {object} Codec
 * @property {new () => Encoder} Encoder
 * @property {new () => Decoder} Decoder
 * @property {(header: number) => number} frameLength
 * @property {(header: number) => boolean} isLost
 */

/** @returns {Promise<Codec>} */
export async function loadCodec() {
  // The gateway's build makes these two files.
  const codec = await import(new URL("../codec.js", import.meta.url).href);
  await codec.default({ module_or_path: new URL("../codec_bg.wasm", import.meta.url) });
  return codec;
}

/**
 * Goes through a run of frames, up to the first that is damaged.
 * @param {Codec} codec
 * @param {Uint8Array} bytes
 * @param {number} prefix The number of bytes that stand before each frame.
 * @returns {Generator<[prefix: Uint8Array, frame: Uint8Array]>}
 */
export function* frames(codec, bytes, prefix) {
  for (let start = prefix; start < bytes.length; ) {
    const end = start + codec.frameLength(bytes[start]);
    if (end === start || end > bytes.length) return;
    yield [bytes.subarray(start - prefix, start), bytes.subarray(start, end)];
    start = end + prefix;
  }
}

/** @param {Int16Array} samples */
export function peakOf(samples) {
  return samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
}
