// Mixes the calls' sound, each at its own volume and on one of two outputs. The gateway's jitter buffer has already evened
// out the network, so this holds just enough to ride out the way from there to here, and the decoding.

import { FRAME_SAMPLES, FULL_SCALE, SAMPLE_RATE } from "./format.js";
import { Meter, scope } from "./worklet.js";

/** @typedef {{ call: string, burst: string, samples: Int16Array }} Heard One frame, with the end of its call's ID. */

/** 60 ms, counting the frame that has just come. */
const HELD_SAMPLES = 3 * FRAME_SAMPLES;
/** With more than 120 ms waiting, the oldest is dropped: late speech is worse than a gap. */
const MOST_SAMPLES = 6 * FRAME_SAMPLES;

/** One talker's sound. A call may have two at once. */
class Burst {
  /** Samples played since the last frame came. */
  age = 0;
  #ring = new Float32Array(MOST_SAMPLES);
  #next = 0;
  #waiting = 0;
  /** Samples of silence to play before a talk burst, while its next frame is on the way. */
  #lead = 0;

  /** @param {Meter} meter */
  constructor(meter) {
    this.meter = meter;
  }

  /** @param {Int16Array} frame */
  add(frame) {
    this.age = 0;
    if (this.#waiting === 0) this.#lead = HELD_SAMPLES - FRAME_SAMPLES;
    if (this.#waiting + FRAME_SAMPLES > MOST_SAMPLES) {
      this.#skip(this.#waiting + FRAME_SAMPLES - HELD_SAMPLES);
      this.#lead = 0;
    }
    for (let index = 0; index < FRAME_SAMPLES; index++) {
      this.#ring[(this.#next + this.#waiting++) % MOST_SAMPLES] = frame[index] / FULL_SCALE;
    }
  }

  /**
   * @param {Float32Array} output
   * @param {number} gain
   */
  mixInto(output, gain) {
    this.age += output.length;
    for (let index = 0; index < output.length; index++) {
      const sample = this.#take();
      this.meter.add(sample);
      output[index] += sample * gain;
    }
  }

  #take() {
    if (this.#waiting === 0 || this.#lead-- > 0) return 0;
    const sample = this.#ring[this.#next];
    this.#skip(1);
    return sample;
  }

  /** @param {number} samples */
  #skip(samples) {
    this.#next = (this.#next + samples) % MOST_SAMPLES;
    this.#waiting -= samples;
  }
}

class Playback extends scope.AudioWorkletProcessor {
  /** @type {Map<string, Burst>} Those that were heard just now. A busy page costs no first word. */
  #bursts = new Map();
  /** @type {Record<string, { gain: number, is_aside: boolean } | undefined>} */
  #mix = {};

  constructor() {
    super();
    this.port.onmessage = ({ data }) => {
      if (data.frames) data.frames.onmessage = (/** @type {MessageEvent} */ event) => event.data.forEach(this.#hear);
      else this.#mix = data.mix;
    };
  }

  /**
   * @param {Float32Array[][]} _inputs
   * @param {Float32Array[][]} outputs
   */
  process(_inputs, [[main], [aside]]) {
    main.fill(0);
    aside.fill(0);
    for (const [name, burst] of this.#bursts) {
      const route = this.#mix[burst.meter.source];
      burst.mixInto(route?.is_aside ? aside : main, route?.gain ?? 1);
      if (burst.age > SAMPLE_RATE / 2) this.#bursts.delete(name);
    }
    return true;
  }

  #hear = (/** @type {Heard} */ { call, burst: name, samples }) => {
    const burst = this.#bursts.get(name) ?? new Burst(new Meter(this.port, call));
    burst.add(samples);
    this.#bursts.set(name, burst);
  };
}

scope.registerProcessor("playback", Playback);
