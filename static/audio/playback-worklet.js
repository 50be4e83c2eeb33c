// Mixes the calls' sound, each at its own volume and on one of two outputs. The gateway's jitter buffer has already evened
// out the network, so this holds just enough to ride out the way from there to here.

import { CALL_ID_BYTES, FRAME_SAMPLES, FULL_SCALE, SAMPLE_RATE } from "./format.js";
import { Meter, scope } from "./worklet.js";

/** 40 ms, counting the frame that has just come. */
const HELD_SAMPLES = 2 * FRAME_SAMPLES;
/** With more than 80 ms waiting, the oldest is dropped: late speech is worse than a gap. */
const MOST_SAMPLES = 4 * FRAME_SAMPLES;

class Call {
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

  /** @param {DataView} frame */
  add(frame) {
    this.age = 0;
    if (this.#waiting === 0) this.#lead = HELD_SAMPLES - FRAME_SAMPLES;
    if (this.#waiting + FRAME_SAMPLES > MOST_SAMPLES) {
      this.#skip(this.#waiting + FRAME_SAMPLES - HELD_SAMPLES);
      this.#lead = 0;
    }
    for (let index = 0; index < FRAME_SAMPLES; index++) {
      this.#ring[(this.#next + this.#waiting++) % MOST_SAMPLES] = frame.getInt16(2 * index, true) / FULL_SCALE;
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
  /** @type {Map<string, Call>} Those heard in the last second. A busy page costs no first word. */
  #calls = new Map();
  /** @type {Record<string, { gain: number, is_aside: boolean } | undefined>} */
  #mix = {};

  constructor() {
    super();
    this.port.onmessage = ({ data }) => {
      if (data.frames) data.frames.onmessage = (/** @type {MessageEvent} */ event) => this.#hear(event.data);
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
    for (const [id, call] of this.#calls) {
      call.mixInto(this.#mix[id]?.is_aside ? aside : main, this.#mix[id]?.gain ?? 1);
      if (call.age > SAMPLE_RATE) this.#calls.delete(id);
    }
    return true;
  }

  /** @param {ArrayBuffer} message */
  #hear(message) {
    const id = uuid(new Uint8Array(message, 0, CALL_ID_BYTES));
    const call = this.#calls.get(id) ?? new Call(new Meter(this.port, id));
    call.add(new DataView(message, CALL_ID_BYTES));
    this.#calls.set(id, call);
  }
}

/** @param {Uint8Array} bytes */
function uuid(bytes) {
  const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return hex.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

scope.registerProcessor("playback", Playback);
