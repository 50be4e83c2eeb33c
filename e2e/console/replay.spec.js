import { readFile } from "node:fs/promises";
import path from "node:path";
import { run } from "../support/program.js";
import { samplesOf, shareOf } from "../support/voice.js";
import { DESK_HERTZ, RADIO_HERTZ, expect, id, test } from "./headset.js";

const player = (page) => page.getByRole("region", { name: "Player" });

/** Resolves once this pitch has been heard anew since `act`. */
async function hearsAgain(headset, hertz, act) {
  await headset.forget();
  await act();
  await headset.hears(hertz);
}

/** Lists the pitches among these that a WAV file has, in their order, as sox reads it. */
async function pitchesOf(file, pitches) {
  await run("sox", [file, "-t", "s16", `${file}.raw`]);
  expect(await run("sox", ["--info", file])).toMatch(/Channels +: 1\nSample Rate +: 16000\nPrecision +: 16-bit/);
  const [samples, found] = [samplesOf(await readFile(`${file}.raw`)), []];
  for (let end = 3200; end <= samples.length; end += 320) {
    found.push(...pitches.filter((hertz) => hertz !== found.at(-1) && shareOf(hertz, samples.slice(end - 3200, end)) > 0.7));
  }
  return found;
}

test("a radio is heard, replayed by key and answered, and after a restart the supervisor exports both", async ({ apiOf, demo, desk, headset, page }, testInfo) => {
  await headset.signIn();
  await expect(page.getByRole("banner").getByText("Recording")).toBeVisible();
  await headset.callMe("Engine 7");
  await hearsAgain(headset, RADIO_HERTZ, () => page.keyboard.press("F6"));
  await expect(player(page)).toContainText(/Engine 7 to Desk 1/i);
  expect(headset.sent).toEqual([]);

  await headset.holding("F4", async () => {
    await expect(player(page)).toBeHidden();
    await headset.speaks();
  });
  // The radio plays the desk's words back.
  await headset.hears(DESK_HERTZ);
  await page.goto("about:blank");
  await demo.restart();

  await page.context().clearCookies();
  await desk.signIn("supervisor", "/recordings");
  await expect(page.locator("tbody tr")).toHaveText([/Engine 7 to Desk 1/i, /Desk 1 to Engine 7/i, /Engine 7 to Desk 1/i]);
  await hearsAgain(headset, RADIO_HERTZ, () => desk.press("Play in order"));
  await expect(player(page)).toContainText(/Desk 1 to Engine 7.*2 of 3/i);
  await headset.hears(DESK_HERTZ);
  await expect(player(page).locator(".waveform path").first()).toHaveAttribute("d", /M9\.5 -[3-9]\dV/);

  await page.getByLabel("Desk", { exact: true }).fill("desk1");
  await page.keyboard.press("Enter");
  await expect(page).toHaveURL(/desk=desk1/);
  const [download] = await Promise.all([page.waitForEvent("download"), desk.press("Export WAV")]);
  const file = testInfo.outputPath("export.wav");
  await download.saveAs(file);
  expect((await pitchesOf(file, [RADIO_HERTZ, DESK_HERTZ])).slice(0, 2)).toEqual([RADIO_HERTZ, DESK_HERTZ]);

  const api = await apiOf("supervisor");
  const { items } = await (await api.get("transmissions")).json();
  const backup = testInfo.outputPath("backup.db");
  await demo.launch(["backup", backup], { settings: { database: { url: "sqlite://demo.db" } } }).succeeded();
  const stored = Buffer.concat(await Promise.all([backup, ...["demo.db", "demo.db-wal"].map((name) => path.join(demo.folder, name))].map((name) => readFile(name))));
  for (const transmission of items) {
    const frames = await (await api.get(`transmissions/${transmission.id}/audio.amr`)).body();
    expect(stored.includes(transmission.id)).toBe(true);
    for (let at = 9; at < 500; at += 12) expect(stored.includes(frames.subarray(at, at + 12))).toBe(false);
  }
  await desk.open("Audit");
  await expect(page.locator("tbody")).toContainText(/Exported transmissions\.wav, filtered by desk=desk1.*Played the recording of Engine 7/);
});

test("the key goes back through what was muted, a tile and the Activity list replay their own, and an alarm is heard over it", async ({ desk, headset, page }) => {
  await headset.signIn();
  for (const [group, name, radio] of [["ems", "EMS", "medic1"], ["fire-ops", "Fire Ops", "engine7"]]) {
    await headset.post("/calls", { kind: "group", target: id(group) });
    await expect(desk.tile(name)).toContainText("in call");
    await desk.tile(name).getByRole("button", { name: /^Mute/ }).click();
    await expect(desk.tile(name)).toContainText("Muted");
    await headset.radio(radio, "talk");
    await expect(desk.tile(name)).toContainText(/(Medic 1|Engine 7) · /);
  }
  expect(await headset.moments(RADIO_HERTZ)).toBe(0);
  await page.reload();
  await expect(desk.tile("EMS")).toContainText("Medic 1 · ");

  await hearsAgain(headset, RADIO_HERTZ, () => page.keyboard.press("F6"));
  await expect(player(page)).toContainText("Engine 7 to Fire Ops");
  await page.keyboard.press("F6");
  await expect(player(page)).toContainText("Medic 1 to EMS");
  await page.keyboard.press("Shift+F6");
  await expect(player(page)).toBeHidden();

  await desk.press("Replay EMS");
  await expect(player(page)).toContainText("Medic 1 to EMS");
  await expect(player(page)).toBeHidden();

  await desk.press("Heard");
  await expect(page.getByRole("list", { name: "Heard" }).getByRole("listitem")).toHaveText([/Engine 7 to Fire Ops/, /Medic 1 to EMS/]);
  await desk.press("Play Engine 7 to Fire Ops");
  await expect(player(page)).toHaveAttribute("data-state", "ended");
  await hearsAgain(headset, RADIO_HERTZ, () => player(page).getByLabel("Position").fill("0"));

  await page.evaluate(() => {
    const { setTargetAtTime } = AudioParam.prototype;
    AudioParam.prototype.setTargetAtTime = function (...change) {
      window.replayGain = this;
      return setTargetAtTime.apply(this, change);
    };
  });
  await headset.radio("ladder2", "raise_alert");
  await headset.expectAlarms(1);
  await expect(async () => {
    await page.keyboard.press("F6");
    await page.waitForFunction(() => window.replayGain?.value < 0.3, null, { timeout: 3000 });
  }, "the replay gives way to the alarm").toPass();

  await page.route("**/audio.amr", (route) => route.abort());
  await desk.press("Play Medic 1 to EMS");
  await expect(player(page).getByRole("alert")).toHaveText("The gateway did not answer.");
});

test("the review of a silent request plays what the desk heard", async ({ desk, headset, page }) => {
  await headset.signIn();
  await headset.post("/requests", { kind: "private", remote_user: id("engine7"), target: id("desk1"), notify: false, note: "No answer" });
  await headset.hearsRadio();
  await expect(headset.call("Engine 7")).toContainText("Nobody is talking");

  await page.context().clearCookies();
  await desk.signIn("supervisor", "/reviews");
  await page.locator(".row-link").click();
  await hearsAgain(headset, RADIO_HERTZ, () => page.getByRole("button", { name: /^Play Engine 7/ }).click());
});
