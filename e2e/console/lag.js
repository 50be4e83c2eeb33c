// A page learns of a change by two ways, its sockets and the answers to its fetches, and a test by a third. On a busy
// machine any may come last. MCPTT_TEST_LAG makes one of the page's come last every time.

const LAG_MS = 600;

/** Holds back what MCPTT_TEST_LAG names, `sockets` or `answers`, in all of the context's pages. */
export async function addLag(context) {
  const way = process.env.MCPTT_TEST_LAG;
  if (!way) return;
  const delay = { sockets: delaySockets, answers: delayAnswers }[way];
  if (!delay) throw new Error(`MCPTT_TEST_LAG is "${way}", but must be "sockets" or "answers"`);
  await context.addInitScript(delay, LAG_MS);
}

function delaySockets(ms) {
  for (const name of ["onmessage", "onclose"]) {
    const { set } = Object.getOwnPropertyDescriptor(WebSocket.prototype, name);
    const handlers = new WeakMap();
    Object.defineProperty(WebSocket.prototype, name, {
      set(handler) {
        handlers.set(this, handler);
        set.call(this, (event) => setTimeout(() => handlers.get(this)?.(event), ms));
      },
    });
  }
}

function delayAnswers(ms) {
  const { fetch } = window;
  window.fetch = (...args) => fetch(...args).finally(() => new Promise((resolve) => setTimeout(resolve, ms)));
}
