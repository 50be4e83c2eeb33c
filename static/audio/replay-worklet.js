// Plays one transmission from any point, as its samples come, and tells the page how far it is.

import { FULL_SCALE, SAMPLE_RATE } from "./format.js";
import { scope } from "./worklet.js";

const REPORT_SAMPLES = SAMPLE_RATE / 10;

class Replay extends scope.AudioWorkletProcessor {
  #sound = new Int16Array();
  #received = 0;
  #position = 0;
  #told = -Infinity;
  #isPaused = false;
  #isStopped = false;

  constructor() {
    super();
    this.port.onmessage = ({ data }) => {
      if (data.samples) {
        if (this.#received === 0) this.#sound = new Int16Array(data.length);
        this.#sound.set(data.samples, this.#received);
        this.#received += data.samples.length;
      }
      if (data.position !== undefined) [this.#position, this.#told] = [data.position, -Infinity];
      this.#isPaused = data.isPaused ?? this.#isPaused;
      this.#isStopped ||= data.isStopped === true;
    };
  }

  /**
   * @param {Float32Array[][]} _inputs
   * @param {Float32Array[][]} outputs
   */
  process(_inputs, [[output]]) {
    output.fill(0);
    const count = this.#isPaused || this.#isStopped ? 0 : Math.min(output.length, this.#received - this.#position);
    for (let index = 0; index < count; index++) output[index] = this.#sound[this.#position++] / FULL_SCALE;
    if (count > 0 && (this.#position - this.#told >= REPORT_SAMPLES || this.#position === this.#sound.length)) {
      this.#told = this.#position;
      this.port.postMessage(this.#position);
    }
    return !this.#isStopped;
  }
}

scope.registerProcessor("replay", Replay);
