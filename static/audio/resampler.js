// Brings the microphone's sound from the device's rate to that of the voice.

import { SAMPLE_RATE } from "./format.js";

/** The filter reaches this many samples of the voice to either side, which delays it by 1 ms. */
const REACH = 16;
/** The filter's shape is tabled at this many points for each sample of the voice. */
const STEPS = 128;
/** The share of the voice's band that passes. AMR-WB ends at 7 kHz. */
const PASSED = 0.9;

/** A sinc under a Hann window, from its middle outwards. */
const SHAPE = Float32Array.from({ length: REACH * STEPS + 1 }, (_, step) => {
  const angle = (Math.PI * PASSED * step) / STEPS;
  return (step === 0 ? 1 : Math.sin(angle) / angle) * (0.5 + 0.5 * Math.cos((Math.PI * step) / (REACH * STEPS)));
});

export class Resampler {
  #stride;
  #scale;
  #recent;
  #newest = 0;
  /** How many of the device's samples are still to come before the next of the voice. */
  #due = 0;

  /** @param {number} deviceRate */
  constructor(deviceRate) {
    this.#stride = deviceRate / SAMPLE_RATE;
    // A device that is slower than the voice has less of a band to pass.
    this.#scale = Math.max(1, this.#stride);
    this.#recent = new Float32Array(2 * Math.ceil(REACH * this.#scale) + 1);
  }

  /**
   * @param {number} sample The device's next sample.
   * @param {(sample: number) => void} emit Given each sample of the voice that is now complete.
   */
  add(sample, emit) {
    const { length } = this.#recent;
    this.#newest = (this.#newest + 1) % length;
    this.#recent[this.#newest] = sample;
    for (this.#due--; this.#due <= 0; this.#due += this.#stride) {
      const middle = (length - 1) / 2 - this.#due;
      let sum = 0;
      for (let age = 0; age < length; age++) {
        const weight = SHAPE[Math.round((Math.abs(age - middle) / this.#scale) * STEPS)] ?? 0;
        sum += weight * this.#recent[(this.#newest - age + length) % length];
      }
      emit((sum * PASSED) / this.#scale);
    }
  }
}
