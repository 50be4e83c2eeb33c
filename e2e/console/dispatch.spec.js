import { expect, id, test } from "./desk.js";
import { listenToPage } from "./sound.js";

test.describe("with a short wait for outcomes", () => {
  test.use({ outcomeTimeout: 2 });

  test("a success, a failure, a rejection and an unknown are told in plain words", async ({ desk, page }) => {
    await desk.signIn("desk1");
    await expect(page.getByText("Simulated network")).toBeVisible();
    await expect(desk.live).toContainText("No requests yet");

    await desk.compose("Engine 7", "Fire Ops");
    await expect(desk.summary).toHaveText("Ask Engine 7 to call Fire Ops, with a notice on the radio.");
    await desk.send();
    await expect(desk.latest).toContainText("Call placed");
    await expect(page.getByRole("log", { name: "Outcomes" })).toContainText("Engine 7 to Fire Ops: Call placed.");

    await desk.ask("Engine 9", "Fire Ops", "Failed");
    await expect(desk.latest).toContainText(/could not place/);
    await expect(desk.latest.getByRole("button", { name: "Try again" })).toBeVisible();

    await desk.ask("Ladder 2", "Hazmat", "Rejected", { check: false });
    await expect(desk.latest).toContainText("Ladder 2 is not affiliated to Hazmat");
    await expect(desk.latest).toContainText("SIP 403 · warning 120");

    await desk.ask("Rescue 3", "Fire Ops", "Unknown", { check: false });
    await expect(desk.latest).toContainText(/may have/);
    await desk.latest.getByRole("button", { name: "Timeline" }).click();
    await expect(desk.latest.getByRole("listitem")).toContainText(["Sending", "Delivered", "Unknown"]);
  });
});

test("a private request carries its priority and answer mode", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.compose("Engine 7");
  await expect(page.getByLabel("Answer mode")).toBeDisabled();
  await desk.compose("Medic 4");
  await page.getByLabel("Priority").selectOption("mcpttp.7");
  await page.getByLabel("Answer mode").selectOption("Forced answer");
  await desk.send();

  await expect(desk.latest).toContainText("Call placed");
  await expect(desk.latest).toContainText("Private call · mcpttp.7 · Forced answer");
  expect(desk.posted).toMatchObject([
    { kind: "private", target: id("medic4"), priority: "mcpttp.7", commencement: "force-auto", notify: true },
  ]);
  await expect(page.getByLabel("Priority")).toHaveValue("");
});

test("a rejection's next step keeps the radio and asks for another group", async ({ desk }) => {
  await desk.signIn("desk2");
  await desk.ask("Ladder 2", "Hazmat", "Rejected", { check: false });
  await desk.latest.getByRole("button", { name: "Choose another group" }).click();
  await expect(desk.search).toBeFocused();
  await desk.compose("Fire Ops");
  await desk.send();
  await expect(desk.latest).toContainText(/Ladder 2 to Fire Ops.*Call placed/);
});

test("a silent request needs its note, and is reviewed before it is repeated", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.compose("Engine 7", "Fire Ops");
  await page.getByRole("radio", { name: "Silent" }).check();
  await expect(desk.summary).toContainText("with no notice on the radio");
  await expect(desk.sendButton).toBeDisabled();
  await page.keyboard.press("Control+Enter");
  await expect(desk.note).toBeFocused();
  await page.keyboard.type("No answer for two minutes");
  await desk.send();
  await expect(desk.latest).toContainText(/Call placed.*Silent/);
  await expect(page.getByLabel("Notify")).toBeChecked();

  await page.keyboard.press("F2");
  await expect(desk.note).toHaveValue("No answer for two minutes");
  expect(desk.posted).toMatchObject([{ notify: false, note: "No answer for two minutes" }]);
});

test("search ignores accents, takes an ID, and puts favourites and recents first", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.search.fill("MUNOZ");
  await expect(desk.options).toHaveText([/Capt\. José Muñoz/]);
  await desk.search.fill("nobody at all");
  await expect(page.getByText("No match")).toBeVisible();

  await desk.compose("stranger@mcx.example", "Fire Ops");
  await page.getByRole("button", { name: /stranger.*by ID/ }).click();
  await desk.compose("Tanker 5");
  await page.getByRole("button", { name: "Favourite: Tanker 5" }).click();
  await page.getByRole("button", { name: "Clear" }).click();
  await desk.ask("stranger@mcx.example", "Medic 4", "Rejected");

  await page.reload();
  await expect(page.getByRole("group", { name: "Favourites" })).toContainText("Tanker 5");
  await expect(page.getByRole("group", { name: "Recent" })).toContainText("stranger@mcx.example");
  await expect(desk.options.first()).toContainText("Tanker 5");
});

test("markup in a note stays text", async ({ desk, page }) => {
  const note = `<img src=x onerror="document.title='run'"><b>bold</b> & "quoted"`;
  await desk.signIn("desk1");
  await desk.compose("Engine 7", "Fire Ops");
  await desk.note.fill(note);
  await desk.send();
  await expect(desk.latest).toContainText(note);
  await expect(page.locator("main img, main b")).toHaveCount(0);

  await desk.open("History");
  await desk.rows.getByRole("link").click();
  await expect(page.getByRole("region", { name: "Request details" })).toContainText(note);
  await expect(page.locator("main img, main b")).toHaveCount(0);
});

test("an outcome sounds once, unless it is muted", async ({ desk, page }) => {
  await page.addInitScript(listenToPage);
  await desk.signIn("desk1");
  await desk.ask("Engine 12", "Fire Ops", "Call placed");
  await expect.poll(() => page.evaluate(() => window.sound.tones)).toBe(1);
  await page.getByRole("button", { name: "Mute outcome sounds" }).click();
  await desk.ask("Engine 9", "Fire Ops", "Failed");
  expect(await page.evaluate(() => window.sound.tones)).toBe(1);
});

test("arrows in Kind and Esc in the note lose nothing, and an invisible reason is none", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.compose("Engine 7");
  await page.getByRole("radio", { name: "Silent" }).check();
  await page.getByLabel("Priority").selectOption("mcpttp.7");
  await page.getByRole("radio", { name: "Group call" }).focus();
  for (let kind = 0; kind < 4; kind++) await page.keyboard.press("ArrowRight");
  await desk.compose("Fire Ops");
  await desk.note.fill("\u200b");
  await page.keyboard.press("Escape");
  await expect(desk.summary).toHaveText("Ask Engine 7 to call Fire Ops at priority mcpttp.7, with no notice on the radio.");
  await expect(desk.sendButton).toHaveAccessibleDescription("Write why this request must be silent.");

  await page.keyboard.press("Escape");
  await desk.search.fill("Engine7@mcx.example");
  await expect(desk.options.first()).toContainText("Engine 7");
});
