// The worker that keeps `/voice` open. Sound goes to and from the worklets, and text to the page.
// It reconnects by the limits that the page gives it, with its own timers, which keep their pace in
// a hidden tab.

import { FRAME_BYTES } from "./format.js";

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
    connect(data);
  } else if (socket?.readyState === WebSocket.OPEN) {
    isKeyDown = data.isKeyDown ?? isKeyDown;
    socket.send(data.json);
  }
};

/** @param {{ url: string, heard: MessagePort, silenceLimitMs: number, pauseMs: number }} settings */
function connect(settings) {
  const { url, heard, silenceLimitMs, pauseMs } = settings;
  const opened = new WebSocket(url);
  const lose = () => {
    clearTimeout(watchdog);
    opened.onmessage = opened.onclose = null;
    opened.close();
    [socket, isKeyDown] = [undefined, false];
    postMessage(null);
    setTimeout(connect, pauseMs, settings);
  };
  let watchdog = setTimeout(lose, silenceLimitMs);
  socket = opened;
  opened.binaryType = "arraybuffer";
  opened.onclose = lose;
  opened.onmessage = ({ data }) => {
    if (typeof data !== "string") return heard.postMessage(data, [data]);
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, silenceLimitMs);
    postMessage(data);
  };
}
