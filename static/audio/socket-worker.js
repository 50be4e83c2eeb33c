// The worker that keeps `/voice` open. Sound goes to and from the worklets, and text to the page.
// A worker's timers keep their pace in a hidden tab.

import { FRAME_BYTES } from "./format.js";

/** Three missed views, and half a second's grace. */
const SILENCE_LIMIT_MS = 3500;
const RECONNECT_PAUSE_MS = 1000;
/** Speech that cannot leave now is dropped, lest all that follows it be late too. */
const MOST_UNSENT_BYTES = 4 * FRAME_BYTES;

/** @type {WebSocket | undefined} */
let socket;
let isKeyDown = false;

onmessage = ({ data }) => {
  if (data.url) {
    data.spoken.onmessage = (/** @type {MessageEvent<ArrayBuffer>} */ { data: frame }) => {
      if (isKeyDown && socket && socket.bufferedAmount < MOST_UNSENT_BYTES) socket.send(frame);
    };
    connect(data.url, data.heard);
  } else if (socket?.readyState === WebSocket.OPEN) {
    isKeyDown = data.isKeyDown ?? isKeyDown;
    socket.send(data.json);
  }
};

/**
 * @param {string} url
 * @param {MessagePort} heard
 */
function connect(url, heard) {
  const opened = new WebSocket(url);
  const lose = () => {
    clearTimeout(watchdog);
    opened.onmessage = opened.onclose = null;
    opened.close();
    [socket, isKeyDown] = [undefined, false];
    postMessage(null);
    setTimeout(connect, RECONNECT_PAUSE_MS, url, heard);
  };
  let watchdog = setTimeout(lose, SILENCE_LIMIT_MS);
  socket = opened;
  opened.binaryType = "arraybuffer";
  opened.onclose = lose;
  opened.onmessage = ({ data }) => {
    if (typeof data !== "string") return heard.postMessage(data, [data]);
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_LIMIT_MS);
    postMessage(data);
  };
}
