// One record of an incident, from its opening to its evidence.

import { readFile, writeFile } from "node:fs/promises";
import { expectAccessible } from "./axe.js";
import { expect, id, test } from "./headset.js";

test("an incident goes from its opening to a verified export, in which one changed byte is caught", async ({ apiOf, demo, desk, headset, page }, testInfo) => {
  const entries = page.getByRole("region", { name: "Timeline" }).getByRole("listitem");
  const entry = (text) => entries.filter({ hasText: text }).first();
  await headset.signIn();
  await headset.radio("engine7", "raise_alert");
  await expect(headset.alerts).toHaveCount(1);
  await desk.open("Incidents");
  await desk.press("New incident");
  await desk.fill({ "CAD number": "F26-0412", Title: "Mill <Street>", "Groups and radios": "Hazmat, Nobody at all" });
  await page.getByLabel(/Include the emergency of Engine 7/).check();
  await page.getByLabel("Desk 2").check();
  await desk.press("Open");
  await expect(page.getByRole("alert").last()).toContainText("Nobody in the directory matches “Nobody at all”");
  await expectAccessible(page);
  await desk.fill({ "Groups and radios": "Hazmat, Medic 4" });
  await desk.press("Open");
  await expect(page.getByRole("heading", { name: "F26-0412 Mill <Street>" })).toBeVisible();

  await headset.alerts.getByRole("button", { name: /^Call me/ }).click();
  await headset.hearsRadio();
  await expect(headset.call("Engine 7")).toContainText("Nobody is talking");
  await desk.press("Leave the call with Engine 7");
  await desk.fill({ Note: "Found on the second floor" });
  await desk.press("Add note");
  await desk.askByApi("engine9", "ems");
  const data = { kind: "group", remote_user: id("medic4"), target: id("ems"), note: "From the other desk" };
  await expect(await (await apiOf("desk2")).post("requests", { data })).toBeOK();
  await expect(entry("From the other desk")).toContainText("desk2");
  await expect(entry("Found on the second floor")).toContainText("desk1");
  await expect(entries.last()).toContainText(/Engine 7.*Alert/);
  await expect(entries.filter({ hasText: "Engine 9" })).toHaveCount(0);
  await expectAccessible(page);

  const talk = entries.filter({ has: page.getByRole("button", { name: /^Play Engine 7/ }) }).last();
  await talk.getByTitle("Show this moment on the map").click();
  await expect(entry("Found on the second floor")).toHaveClass("ahead");
  await desk.press("Play the incident");
  await expect(page.getByRole("region", { name: "Player" })).toContainText("Engine 7");
  await page.getByLabel("Speed").selectOption("60×");
  await expect(entry("Found on the second floor")).not.toHaveClass("ahead");

  await desk.press("Close the incident");
  await desk.press("Confirm: close the incident");
  await expect(entries.first()).toContainText("Closed.");
  const [file] = await Promise.all([page.waitForEvent("download"), desk.press("Export evidence")]);
  expect(file.suggestedFilename()).toBe("incident-F26-0412.zip");
  const bytes = await readFile(await file.path());
  for (const part of ["report.html", "timeline.csv", "WAVEfmt", "Mill &lt;Street&gt;"]) expect(bytes.includes(part), part).toBe(true);
  expect(await demo.command(["evidence", "verify", await file.path()])).toContain("F26-0412");

  bytes[bytes.indexOf("WAVEfmt") + 1000] ^= 1;
  await writeFile(testInfo.outputPath("changed.zip"), bytes);
  await expect(demo.command(["evidence", "verify", testInfo.outputPath("changed.zip")])).rejects.toThrow(/audio\/.*\.wav has been changed/);
});

test("a supervisor makes an incident afterwards, and filters and exports the alerts and the roll calls", async ({ apiOf, desk, headset, page }) => {
  const api = await apiOf("desk1");
  await desk.signIn("supervisor", "/calls?show=alerts");
  for (const radio of ["engine7", "medic4"]) await headset.radio(radio, "raise_alert");
  await expect(await api.post("batches", { data: { checklist: true, users: [id("engine7")] } })).toBeOK();
  await expect(desk.rows).toHaveCount(2);
  await desk.fill({ Radio: "Engine 7" });
  const [file] = await Promise.all([page.waitForEvent("download"), desk.open("Export CSV")]);
  expect((await readFile(await file.path(), "utf8")).trim().split("\n").slice(1)).toEqual([expect.stringContaining("engine7")]);
  await expect(desk.rows).toHaveText([/Engine 7/]);
  await desk.open("Roll calls");
  await expect(desk.rows).toHaveText([/1 radio0 of 1/]);
  await desk.fill({ Before: "2020-01-01" });
  await expect(page.getByText("Nothing matches")).toBeVisible();

  await desk.open("Overview");
  await expect(page.getByRole("region", { name: "Workload" })).toContainText("Maydays2in the last 24 hours, 2 not acknowledged");
  await desk.open("Incidents");
  await desk.press("New incident");
  await desk.fill({ Title: "Last night", "Groups and radios": "Medic 4", Start: "2020-01-01T00:00" });
  await desk.press("Open");
  const timeline = page.getByRole("region", { name: "Timeline" });
  await expect(timeline.getByRole("listitem").last()).toContainText(/Medic 4.*Alert/);
  await expect(timeline).not.toContainText("Engine 7");
});
