// The kinds of device that a foot switch or a desk microphone's key can be. Each is read as a list
// of contacts that are open or closed. None of them needs the window to have the focus.

/** @typedef {"hid" | "serial" | "gamepad"} Kind */
/**
 * @typedef {object} Reader
 * @property {(contacts: boolean[]) => void} read Given the contacts whenever they may have changed.
 * @property {(contacts?: boolean[]) => void} begin Called once the device is open, with its contacts if it tells them unasked.
 */
/**
 * @typedef {object} Source
 * @property {boolean} isSupported
 * @property {() => Promise<string | undefined>} ask Has the user choose a device, and names it.
 * @property {(device: string, signal: AbortSignal, reader: Reader) => Promise<void>} follow
 *   Reads the device until it is unplugged or `signal` aborts. It fails if the device is not there.
 */

const POLL_MS = 15;

/** TypeScript does not describe WebHID and Web Serial. */
const { hid, serial } = /** @type {any} */ (navigator);

const pause = () => new Promise((resolve) => setTimeout(resolve, POLL_MS));
/** @param {{ vendorId: number, productId: number }} device */
const hidName = ({ vendorId, productId }) => `${vendorId}:${productId}`;
/** @param {{ getInfo: () => object }} port */
const portName = (port) => JSON.stringify(port.getInfo());

/** @type {Record<Kind, Source>} */
export const SOURCES = {
  hid: {
    isSupported: Boolean(hid),
    ask: async () => (await hid.requestDevice({ filters: [] })).map(hidName)[0],
    async follow(name, signal, { begin, read }) {
      // One device may have several interfaces, and each of those several reports.
      const parts = (await hid.getDevices()).filter((/** @type {any} */ it) => hidName(it) === name);
      if (parts.length === 0) throw new Error("the device is not plugged in");
      for (const part of parts) {
        if (!part.opened) await part.open();
        part.addEventListener("inputreport", (/** @type {any} */ report) => read(bitsOf(report)), { signal });
      }
      begin();
      await new Promise((resolve) => {
        hid.addEventListener("disconnect", (/** @type {any} */ it) => parts.includes(it.device) && resolve(0), { signal });
        signal.addEventListener("abort", resolve);
      });
    },
  },

  serial: {
    isSupported: Boolean(serial),
    ask: async () => portName(await serial.requestPort()),
    async follow(name, signal, { begin, read }) {
      const port = (await serial.getPorts()).find((/** @type {any} */ it) => portName(it) === name);
      await port.open({ baudRate: 9600 });
      try {
        // The switch joins one of these lines to one of those that are read.
        await port.setSignals({ dataTerminalReady: true, requestToSend: true });
        for (let isFirst = true; !signal.aborted; isFirst = false, await pause()) {
          const { clearToSend, dataSetReady, dataCarrierDetect, ringIndicator } = await port.getSignals();
          (isFirst ? begin : read)([clearToSend, dataSetReady, dataCarrierDetect, ringIndicator]);
        }
      } finally {
        await port.close();
      }
    },
  },

  gamepad: {
    isSupported: "getGamepads" in navigator,
    // A browser shows a gamepad only once a button is pressed, so there is none to choose from.
    ask: async () => "",
    async follow(_name, signal, { read }) {
      // A hidden page is not told of a release.
      for (; !signal.aborted && !document.hidden; await pause()) {
        const pad = navigator.getGamepads().find((it) => it?.connected);
        if (!pad) return;
        read(pad.buttons.map((button) => button.pressed));
      }
    },
  },
};

/**
 * Gives each bit of a report a place of its own, which no other report of the device has.
 * @param {{ reportId: number, data: DataView }} report
 */
function bitsOf({ reportId, data }) {
  const BITS_PER_REPORT = 512;
  /** @type {boolean[]} */
  const contacts = [];
  for (let bit = 0; bit < Math.min(8 * data.byteLength, BITS_PER_REPORT); bit++) {
    contacts[reportId * BITS_PER_REPORT + bit] = Boolean(data.getUint8(bit >> 3) & (1 << (bit & 7)));
  }
  return contacts;
}
