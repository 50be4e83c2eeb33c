// The console's sound. `frontend/src/browser/audio.rs` is the only caller.
//
// Voice passes between a worker, which has the socket, and two worklets. It never touches the
// page's own thread, so drawing the screen cannot delay it.

export { chooseMicrophone, testMicrophone } from "./microphone.js";
export { chooseSpeaker, playNotes, repeatNotes } from "./speaker.js";
export { chooseSecondSpeaker } from "./second-speaker.js";
export { pauseReplay, prepareReplay, seekReplay, startReplay, stopReplay } from "./replay.js";
export { saveSound } from "./download.js";
export { watchDevices } from "./devices.js";
export { closeVoice, keepMicrophone, openVoice, sendCommand, setMix } from "./voice.js";
