// Text messages and the status of units.

import { expectAccessible } from "./axe.js";
import { expect, id, test } from "./headset.js";

const conversationOf = (page, name) => page.getByRole("region", { name: `Texts with ${name}` });

test("a text to a group comes back read, and a supervisor finds it", async ({ desk, headset, page }) => {
  const conversation = conversationOf(page, "Traffic");
  await headset.signIn();
  await desk.monitor("Traffic");
  await desk.compose("Engine 7", "Fire Ops");
  await desk.press("More for the group Traffic");
  await desk.press("Text Traffic");
  await expect(conversation.getByRole("textbox")).toBeFocused();
  await page.keyboard.type("Close Bridge 2");
  await page.keyboard.press("Control+Enter");
  await expect(conversation).toContainText(/Close Bridge 2Read Motor \d, Motor \d/);
  await desk.press("Stand by.");
  await conversation.getByRole("button", { name: "Send the text" }).dblclick();
  await expect(conversation.locator(".message")).toHaveText([/Close Bridge 2/, /Stand by.Read/]);
  await expectAccessible(page);
  await page.keyboard.press("Escape");
  await expect(conversation).toBeHidden();
  await expect(desk.summary).toContainText("Ask Engine 7 to call Fire Ops");
  expect(desk.posted).toEqual([]);

  await desk.signOut();
  await desk.signIn("supervisor");
  await desk.open("Texts");
  await page.getByLabel("Radio or group").fill("Traffic");
  await page.keyboard.press("Enter");
  await expect(page).toHaveURL(/with=/);
  await expect(desk.rows).toHaveText([/Traffic.*Stand by/, /Traffic.*Close Bridge 2.*Read/]);
  await expectAccessible(page);
});

test("an incoming text stays text, is counted on any screen, and is read only once it is in sight", async ({ desk, headset, page }) => {
  const markup = '<img src=x onerror="alert(1)"> <b>two</b> patients';
  const states = async () => (await (await page.request.get(`${desk.url}/api/v1/texts`)).json()).items.map((text) => text.state);
  const setHidden = (value) =>
    page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange", { bubbles: true }));
    }, value);
  await headset.signIn("desk1", "/calls");
  const placeOfMap = async () => (await page.getByRole("link", { name: "Map" }).boundingBox()).x;
  const [before, counted] = [await placeOfMap(), page.getByRole("link", { name: "Dispatch 1 text" })];
  await headset.radio("medic4", "send_text", { to: id("desk1"), text: markup });
  await expect(counted).toBeVisible();
  expect(await placeOfMap(), "the count moves no link").toBe(before);
  await counted.click();
  await expect(page.getByRole("region", { name: "Unread texts" })).toContainText(markup);
  await headset.expectAlarms(0);
  await expectAccessible(page);
  expect(await states()).toEqual(["unread"]);
  await desk.press("Read the texts of Medic 4");
  await expect(conversationOf(page, "Medic 4")).toContainText(markup);
  await expect.poll(states).toEqual(["read"]);

  await setHidden(true);
  await headset.radio("medic4", "send_text", { to: id("desk1"), text: "Three now" });
  await expect(conversationOf(page, "Medic 4")).toContainText("Three now");
  await headset.settled();
  expect(await states()).toEqual(["unread", "read"]);
  await setHidden(false);
  await expect.poll(states).toEqual(["read", "read"]);
});

test("a text of too many bytes is not sent and outlasts a reload, and one that nobody gets is never delivered", async ({ desk, headset, page }) => {
  const conversation = conversationOf(page, "Brush 6");
  const field = conversation.getByRole("textbox");
  await headset.signIn();
  const most = (await (await page.request.get(`${desk.url}/api/v1/board`)).json()).texting.max_bytes;
  await desk.compose("Brush 6");
  await desk.press("Text Brush 6");
  await field.fill("x".repeat(most));
  await expect(conversation).toContainText(`${most} of ${most} bytes`);
  await field.fill("é".repeat(most));
  await field.press("Enter");
  await expect(conversation).toContainText(`The text is ${2 * most} bytes long`);
  await expectAccessible(page);
  await page.reload();
  await expect(field).toHaveValue("é".repeat(most));
  await desk.ready();
  await field.fill("Are you there?");
  await field.press("Enter");
  await expect(conversation.locator(".message")).toHaveText([/Are you there\?Not delivered/]);
});

test("a status sent from the Training screen shows beside the unit's name", async ({ desk, headset, page }) => {
  await headset.signIn();
  await desk.monitor("Fire Ops");
  await desk.open("Training");
  await page.getByRole("checkbox", { name: "Triage officer" }).check();
  await expect(page.getByText("Holds Triage officer")).toBeVisible();
  await desk.press("En route");
  await desk.press("Report its position");
  await expectAccessible(page);
  await desk.open("Map");
  await page.getByRole("button", { name: /^Engine 7 En route/ }).click();
  await desk.press("Text Engine 7");
  await expectAccessible(page);
  await page.getByRole("link", { name: /^Dispatch/ }).click();
  await desk.search.fill("Engine 7");
  await expect(desk.options.first()).toContainText(/En route\d+ s ago/);
  await desk.compose("Engine 7");
  await expect(desk.form).toContainText("En route");
  await expectAccessible(page);
});
