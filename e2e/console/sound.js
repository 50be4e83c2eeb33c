// Chromium's microphone and loudspeaker, as the tests and the benchmark use them.

import { writeFile } from "node:fs/promises";

const RATE = 48_000;

/** Writes a WAV file of a sine, which `loudness(seconds)` shapes. Chromium plays it in a loop. */
export async function writeTone(file, { hertz, seconds, loudness = () => 0.5 }) {
  const samples = Int16Array.from({ length: RATE * seconds }, (_, index) => {
    const time = index / RATE;
    return 32_767 * loudness(time) * Math.sin(2 * Math.PI * hertz * time);
  });
  const header = Buffer.from("RIFF....WAVEfmt ....................data....");
  header.writeUInt32LE(36 + samples.byteLength, 4);
  header.writeUInt32LE(16, 16);
  header.writeUInt16LE(1, 20); // PCM
  header.writeUInt16LE(1, 22); // mono
  header.writeUInt32LE(RATE, 24);
  header.writeUInt32LE(2 * RATE, 28);
  header.writeUInt16LE(2, 32);
  header.writeUInt16LE(16, 34);
  header.writeUInt32LE(samples.byteLength, 40);
  await writeFile(file, Buffer.concat([header, Buffer.from(samples.buffer)]));
}

/** `launchOptions` with that file as the microphone. */
export function withMicrophone(launchOptions, file) {
  const fake = ["--use-fake-device-for-media-stream", `--use-file-for-fake-audio-capture=${file}`];
  return { ...launchOptions, args: [...launchOptions.args, ...fake] };
}

/**
 * In the page, before its own scripts. `sound.pitches` gets the pitch of every loud moment in the
 * calls' mixed sound, `sound.tones` counts the console's tones, and `sound.alarms` those that loop.
 */
export function listenToPage() {
  const sound = (window.sound = { pitches: [], tones: 0, alarms: 0 });
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (destination) {
    if (this instanceof AudioWorkletNode) {
      const analyser = new AnalyserNode(this.context, { fftSize: 2048, smoothingTimeConstant: 0 });
      const decibels = new Float32Array(analyser.frequencyBinCount);
      connect.call(this, analyser);
      setInterval(() => {
        analyser.getFloatFrequencyData(decibels);
        const loudest = Math.max(...decibels);
        if (loudest > -45) sound.pitches.push((decibels.indexOf(loudest) * this.context.sampleRate) / analyser.fftSize);
      }, 50);
    }
    return connect.call(this, destination);
  };
  const { start, stop } = AudioBufferSourceNode.prototype;
  AudioBufferSourceNode.prototype.start = function () {
    sound[this.loop ? "alarms" : "tones"]++;
    start.call(this);
  };
  AudioBufferSourceNode.prototype.stop = function () {
    sound.alarms--;
    stop.call(this);
  };
}
