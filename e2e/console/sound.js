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

/**
 * Returns `launchOptions` with that file as the microphone. In the headless shell a context's
 * permission does not open the device, so a flag also gives the user's answer.
 */
export function withMicrophone(launchOptions, file, answer = "allow") {
  const fake = [
    "--use-fake-device-for-media-stream",
    `--use-file-for-fake-audio-capture=${file}`,
    `--use-fake-ui-for-media-stream=${answer}`,
  ];
  return { ...launchOptions, args: [...launchOptions.args, ...fake] };
}

/**
 * In the page: whether a radio's note has been heard, or else some of its words. The console drops
 * live speech that is late, so a machine that stalls for the length of the note loses it.
 */
export function hasHeardRadio(note) {
  const moments = (hertz) => window.sound.pitches.filter((it) => it === hertz).length;
  return moments(note) > 1 || moments(0) > 10;
}

/** In the page, before its own scripts. `talkers` gets each "… is talking", which may be gone before a test looks. */
export function noteTalkers() {
  window.talkers = new Set();
  const note = (node) => node.textContent?.includes(" is talking") && window.talkers.add(node.textContent);
  new MutationObserver((changes) => {
    for (const { type, target, addedNodes } of changes) (type === "childList" ? addedNodes : [target]).forEach(note);
  }).observe(document, { subtree: true, childList: true, characterData: true });
}

/**
 * In the page, before its own scripts. `sound.pitches` gets an entry for every loud 20 ms of the
 * calls' mixed sound: the one of `notes` that it consists of, or else 0, and `sound.loudest` is the
 * level of the loudest. `sound.tones` counts the console's tones, and `sound.alarms` those that are looping.
 */
export function listenToPage(notes = []) {
  const sound = (window.sound = { pitches: [], loudest: 0, tones: 0, alarms: 0 });
  const examine = (samples, rate) => {
    const sum = (weight) => samples.reduce((total, sample, index) => total + sample * weight(index), 0);
    const energy = sum((index) => samples[index]);
    const share = (hertz) => {
      const [x, y] = [Math.cos, Math.sin].map((wave) => sum((index) => wave((2 * Math.PI * hertz * index) / rate)));
      return (2 * (x * x + y * y)) / samples.length / energy;
    };
    if (energy / samples.length > 1e-4) sound.pitches.push(notes.find((hertz) => share(hertz) > 0.8) ?? 0);
    sound.loudest = Math.max(sound.loudest, Math.sqrt(energy / samples.length));
  };
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (destination, output = 0) {
    if (this instanceof AudioWorkletNode && output === 0) {
      // It keeps two seconds, so that a busy page misses nothing.
      const analyser = new AnalyserNode(this.context, { fftSize: 32_768 });
      const samples = new Float32Array(analyser.fftSize);
      const { sampleRate } = this.context;
      let examined = 0;
      sound.context = this.context;
      connect.call(this, analyser);
      setInterval(() => {
        const played = Math.round(this.context.currentTime * sampleRate);
        analyser.getFloatTimeDomainData(samples);
        const [step, first] = [sampleRate / 50, Math.max(0, samples.length - (played - examined))];
        for (let at = first; at + step <= samples.length; at += step) examine(samples.subarray(at, at + step), sampleRate);
        examined = played;
      }, 250);
    }
    return connect.call(this, destination, output);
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
