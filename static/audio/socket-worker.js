// The worker that keeps `/voice` open. It decodes for one worklet and encodes for the other, and text goes to the page.
// It reconnects by the limits that the page gives it, with its own timers, which keep their pace in
// a hidden tab.

import { loadCodec } from "./codec.js";
import { LiveCodec } from "./live-codec.js";

/** With about 150 ms of speech unsent, more is dropped, lest all that follows it be late too. */
const MOST_UNSENT_BYTES = 256;
/** The page answers each view. Once it is this late the worker answers for it, so that the sound goes on. */
const BUSY_PAGE_MS = 1500;
/** A page that is this late would not see the key come up, so it loses a key that it holds. */
const FROZEN_PAGE_MS = 5000;
/** A page that is this late would show no mayday. It has no socket until it answers, lest its desk count as attended. */
const DEAD_PAGE_MS = 15_000;

/** @type {WebSocket | undefined} */
let socket;
let isKeyDown = false;
/** @type {LiveCodec | undefined} */
let codec;
/** @type {number | undefined} When the page was given the oldest view that it has not answered. */
let unansweredSince;

const lateness = () => (unansweredSince === undefined ? 0 : performance.now() - unansweredSince);

onmessage = ({ data }) => {
  unansweredSince = undefined;
  if (data.url) {
    data.spoken.onmessage = (/** @type {MessageEvent<Int16Array>} */ { data: samples }) => {
      if (isKeyDown && codec && socket && socket.bufferedAmount < MOST_UNSENT_BYTES) socket.send(codec.encode(samples));
    };
    connect(data);
  } else if (socket?.readyState === WebSocket.OPEN) {
    isKeyDown = data.isKeyDown ?? isKeyDown;
    if (data.isKeyDown !== undefined) codec?.endPress();
    socket.send(data.json);
  }
};

/** @param {{ url: string, heard: MessagePort, silenceLimitMs: number, pauseMs: number }} settings */
async function connect(settings) {
  const { url, heard, silenceLimitMs, pauseMs } = settings;
  const tryAgain = () => {
    postMessage(null);
    setTimeout(connect, pauseMs, settings);
  };
  if (lateness() > DEAD_PAGE_MS) return tryAgain();
  // Without the codec it does not connect, or the gateway would answer calls that nobody hears.
  codec ??= await loadCodec().then((loaded) => new LiveCodec(loaded), () => undefined);
  if (!codec) return tryAgain();
  const opened = new WebSocket(url);
  const lose = () => {
    clearTimeout(watchdog);
    opened.onmessage = opened.onclose = null;
    opened.close();
    [socket, isKeyDown] = [undefined, false];
    tryAgain();
  };
  let watchdog = setTimeout(lose, silenceLimitMs);
  socket = opened;
  opened.binaryType = "arraybuffer";
  opened.onclose = lose;
  opened.onmessage = ({ data }) => {
    if (typeof data !== "string") return heard.postMessage(codec?.decode(data));
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, silenceLimitMs);
    postMessage(data);
    unansweredSince ??= performance.now();
    if (lateness() > (isKeyDown ? FROZEN_PAGE_MS : DEAD_PAGE_MS)) lose();
    else if (lateness() > BUSY_PAGE_MS) opened.send('{"type":"alive"}');
  };
}
