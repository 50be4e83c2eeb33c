// Cuts the microphone's sound into frames for the socket's worker, while the talk key is down.

import { FRAME_SAMPLES, FULL_SCALE } from "./format.js";
import { Resampler } from "./resampler.js";
import { Meter, scope } from "./worklet.js";

/** In place of a microphone that is not connected, so that the meter falls. */
const SILENCE = new Float32Array(128);

class Capture extends scope.AudioWorkletProcessor {
  #meter = new Meter(this.port, "microphone");
  #resampler = new Resampler(scope.sampleRate);
  #frame = new Int16Array(FRAME_SAMPLES);
  #filled = 0;
  #isKeyDown = false;
  /** @type {MessagePort | undefined} */
  #frames;

  constructor() {
    super();
    this.port.onmessage = ({ data }) => {
      this.#frames = data.frames ?? this.#frames;
      this.#isKeyDown = data.isKeyDown === true;
      this.#filled = 0;
    };
  }

  /** @param {Float32Array[][]} inputs */
  process([[samples = SILENCE]]) {
    // A desk is silent for most of its shift, and resampling is most of this thread's work.
    const isIdle = !this.#isKeyDown && this.#meter.isAtRest && samples.every((sample) => sample === 0);
    if (!isIdle) for (const sample of samples) this.#resampler.add(sample, this.#take);
    return true;
  }

  #take = (/** @type {number} */ sample) => {
    this.#meter.add(sample);
    if (!this.#isKeyDown) return;
    this.#frame[this.#filled] = Math.max(-1, Math.min(1, sample)) * FULL_SCALE;
    this.#filled = (this.#filled + 1) % FRAME_SAMPLES;
    if (this.#filled === 0) this.#frames?.postMessage(this.#frame);
  };
}

scope.registerProcessor("capture", Capture);
