// What both worklets use: their scope's own names, which TypeScript lacks, and a level meter.

import { SAMPLE_RATE } from "./format.js";

/**
 * @type {{
 *   AudioWorkletProcessor: new () => { port: MessagePort },
 *   sampleRate: number,
 *   registerProcessor: (name: string, processor: new () => object) => void,
 * }}
 */
export const scope = /** @type {any} */ (globalThis);

const METER_SAMPLES = SAMPLE_RATE / 10;

/** Tells the page of the loudest sample ten times a second, and of silence once. */
export class Meter {
  #peak = 0;
  #told = 0;
  #samples = 0;

  /**
   * @param {MessagePort} page
   * @param {string} source
   */
  constructor(page, source) {
    this.page = page;
    this.source = source;
  }

  /** Whether it has told of silence, and has had no sound since. */
  get isAtRest() {
    return this.#told === 0 && this.#peak === 0;
  }

  /** @param {number} sample */
  add(sample) {
    this.#peak = Math.max(this.#peak, Math.abs(sample));
    if (++this.#samples < METER_SAMPLES) return;
    if (this.#peak !== this.#told) this.page.postMessage({ source: this.source, peak: this.#peak });
    this.#told = this.#peak;
    this.#peak = this.#samples = 0;
  }
}
