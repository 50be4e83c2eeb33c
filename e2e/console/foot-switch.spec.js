// No such device is at hand, so each kind is played through the browser's interface for it.

import { expect, test } from "./headset.js";

/** Runs in the page. `pedal.set` works one contact of a device of each kind, and `pedal.unplug` removes them all. */
function attachDevices() {
  const state = { isDown: false, isPlugged: true };
  const device = Object.assign(new EventTarget(), { vendorId: 1, productId: 2, open: async () => {} });
  const hid = Object.assign(new EventTarget(), { getDevices: async () => (state.isPlugged ? [device] : []) });
  hid.requestDevice = hid.getDevices;
  const idle = async () => {};
  const getSignals = async () => {
    if (!state.isPlugged) throw new DOMException("lost", "NetworkError");
    // This switch opens a line that is closed at rest.
    return { clearToSend: !state.isDown, dataSetReady: true, dataCarrierDetect: false, ringIndicator: false };
  };
  const port = { getInfo: () => ({ usbVendorId: 1 }), open: idle, close: idle, setSignals: idle, getSignals };
  const serial = { requestPort: async () => port, getPorts: async () => (state.isPlugged ? [port] : []) };
  const getGamepads = () => [state.isPlugged ? { connected: true, buttons: [{ pressed: false }, { pressed: state.isDown }] } : null];
  for (const [name, value] of Object.entries({ hid, serial, getGamepads })) Object.defineProperty(navigator, name, { value });

  // A polled device is held for as long as a foot would hold it.
  const lasting = () => new Promise((resolve) => setTimeout(resolve, 200));
  window.pedal = {
    set(isDown) {
      state.isDown = isDown;
      const data = new DataView(Uint8Array.of(0x80, isDown ? 4 : 0).buffer);
      device.dispatchEvent(Object.assign(new Event("inputreport"), { reportId: 3, data }));
      return lasting();
    },
    unplug() {
      state.isPlugged = false;
      hid.dispatchEvent(Object.assign(new Event("disconnect"), { device }));
    },
  };
}

test("a foot switch of each kind is learnt, talks without the focus, and lets go when it is unplugged", async ({ desk, headset, page }) => {
  const set = (isDown) => page.evaluate((isDown) => window.pedal.set(isDown), isDown);
  await page.addInitScript(attachDevices);
  await headset.signIn();
  await desk.monitor("Traffic");
  await page.keyboard.press("1");
  for (const kind of ["USB", "Serial port", "Gamepad"]) {
    await desk.press("Sound settings");
    await desk.press(`${kind} foot switch`);
    await expect(async () => {
      await set(true).then(() => set(false));
      await expect(page.getByText("It is ready.")).toBeVisible({ timeout: 1000 });
    }).toPass();

    await page.reload();
    await desk.search.click();
    await headset.settled();
    await set(true);
    await page.evaluate(() => dispatchEvent(new Event("blur")));
    await expect(desk.tile("Traffic")).toContainText("You are talking");
    await page.evaluate(() => window.pedal.unplug());
    await expect(headset.talk).toContainText("Hold to talk");
    await expect(headset.trouble).toContainText("The foot switch does not answer");
    await desk.press("Sound settings");
    await desk.press("Forget it");
    await page.reload();
  }
});
