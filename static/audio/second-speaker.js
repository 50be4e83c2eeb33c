// The second device, which plays the groups that are not selected. Whenever it cannot, they go to
// the first, so that no group goes unheard.

import { report } from "./devices.js";
import { context } from "./speaker.js";

/** What is connected to this node is played aside. */
export const aside = new GainNode(context);
aside.connect(context.destination);

let wanted = "";
/** @type {HTMLAudioElement | undefined} */
let player;

/** @param {string} id Empty for none. */
export function chooseSecondSpeaker(id) {
  wanted = id;
  connect();
}

async function connect() {
  player?.pause();
  aside.disconnect();
  aside.connect(context.destination);
  player = undefined;
  report({ has_second_speaker: false });
  if (!wanted) return;

  const [attempt, stream] = [new Audio(), context.createMediaStreamDestination()];
  player = attempt;
  attempt.srcObject = stream.stream;
  const isPlaying = await attempt.setSinkId(wanted).then(() => attempt.play()).then(() => true, () => false);
  if (player !== attempt) return attempt.pause();
  if (!isPlaying) return;
  aside.disconnect();
  aside.connect(stream);
  report({ has_second_speaker: true });
}

navigator.mediaDevices?.addEventListener("devicechange", connect);
// Until the page has been clicked, the browser refuses to play.
context.addEventListener("statechange", connect);
