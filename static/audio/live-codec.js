// Turns the binary messages of `/voice` into samples, and the microphone's samples into messages.

import { frames, peakOf } from "./codec.js";
import { CALL_TAG_BYTES, QUIET } from "./format.js";

/** More talk bursts than this are never under way at a desk, so the oldest decoder can go. */
const MOST_DECODERS = 64;

export class LiveCodec {
  #codec;
  /** @type {Map<string, import("./codec.js").Decoder>} Each talk burst's decoder, the last used last. */
  #decoders = new Map();
  /** @type {import("./codec.js").Encoder | undefined} */
  #encoder;

  /** @param {import("./codec.js").Codec} codec */
  constructor(codec) {
    this.#codec = codec;
  }

  /**
   * @param {ArrayBuffer} message
   * @returns {import("./playback-worklet.js").Heard[]}
   */
  decode(message) {
    const heard = [];
    for (const [prefix, frame] of frames(this.#codec, new Uint8Array(message), CALL_TAG_BYTES + 1)) {
      const burst = Array.from(prefix, (byte) => byte.toString(16).padStart(2, "0")).join("");
      const samples = this.#decoderOf(burst).decode(frame);
      if (samples.length > 0) heard.push({ call: burst.slice(0, 2 * CALL_TAG_BYTES), burst, samples });
    }
    return heard;
  }

  /** Drops the encoder, so that no sound of one press is left over for the next. */
  endPress() {
    this.#encoder?.free();
    this.#encoder = undefined;
  }

  /** @param {Int16Array} samples */
  encode(samples) {
    this.#encoder ??= new this.#codec.Encoder();
    return Uint8Array.of(Number(peakOf(samples) <= QUIET), ...this.#encoder.encode(samples));
  }

  /** @param {string} burst */
  #decoderOf(burst) {
    const decoder = this.#decoders.get(burst) ?? new this.#codec.Decoder();
    this.#decoders.delete(burst);
    this.#decoders.set(burst, decoder);
    if (this.#decoders.size > MOST_DECODERS) {
      const [[oldest, unused]] = this.#decoders;
      unused.free();
      this.#decoders.delete(oldest);
    }
    return decoder;
  }
}
