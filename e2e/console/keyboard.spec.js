import { DEMO_PASSWORD } from "../support/index.js";
import { expect, id, test } from "./desk.js";

test("from sign-in to a repeated request by keyboard alone", async ({ desk, page }) => {
  const { keyboard } = page;
  await page.goto(desk.url);
  await expect(page.getByLabel("Account")).toBeFocused();
  await keyboard.type("desk1");
  await keyboard.press("Tab");
  await keyboard.type(`${DEMO_PASSWORD}\n`);
  await desk.ready();

  await expect(desk.search).toBeFocused();
  await keyboard.type("engine 7\n");
  await expect(desk.summary).toContainText("Ask Engine 7");
  await keyboard.type("fire ops\n");
  await expect(desk.summary).toBeFocused();
  await keyboard.press("Enter");
  await keyboard.press("?");
  await expect(page.getByRole("dialog", { name: "Keys" })).toContainText("Repeat your latest request");
  await keyboard.press("Escape");
  expect(desk.posted).toEqual([]);

  await keyboard.press("Control+Enter");
  await expect(desk.latest).toContainText(/Engine 7 to Fire Ops.*Call placed/);
  await expect(desk.search).toBeFocused();
  await keyboard.press("?");
  await expect(page.getByRole("dialog", { name: "Keys" })).toBeVisible();
  await keyboard.press("Escape");
  await expect(desk.search).toHaveValue("");
  await keyboard.press("F2");
  await expect(desk.cards).toContainText(["Call placed", "Call placed"]);
  expect(desk.posted[1]).toEqual(desk.posted[0]);
  expect(desk.postedKeys[1]).not.toBe(desk.postedKeys[0]);
});

test("arrows move, Backspace goes back, and stray letters search", async ({ desk, page }) => {
  const { keyboard } = page;
  await desk.signIn("desk1");
  await desk.live.getByRole("heading", { name: "Activity" }).click();
  await keyboard.type("ladder");
  await expect(desk.options).toHaveText([/Ladder 2/, /Ladder 8/]);
  await keyboard.press("ArrowDown");
  await keyboard.press("Enter");
  await expect(desk.summary).toContainText("Ask Ladder 8");
  await expect(desk.search).toHaveAccessibleName("Choose the target");
  await keyboard.press("Backspace");
  await expect(desk.search).toHaveAccessibleName("Choose the radio");
  await keyboard.press("Escape");
  await expect(desk.summary).toContainText("Ask a radio");
});

test("Enter waits for the results of the text that it was pressed on", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await page.keyboard.type("engine");
  await expect(desk.options).toHaveText(Array(5).fill(/Engine/));
  const release = await desk.holdAnswers(/\/directory\//);
  await page.keyboard.type(" 9\n");
  await expect(desk.summary).toContainText("Ask a radio");
  release();
  await expect(desk.summary).toContainText("Ask Engine 9");
});

test("a half-made change of target blocks sending", async ({ desk, page }) => {
  await desk.signIn("desk1");
  await desk.compose("Engine 7", "Fire Ops");
  await page.keyboard.type("hazmat");
  await page.keyboard.press("Control+Enter");
  await expect(desk.sendButton).toHaveAccessibleDescription("Finish or clear the search first.");
  await page.keyboard.press("Enter");
  await desk.send();
  expect(desk.posted).toMatchObject([{ target: id("hazmat") }]);
});

test("double clicks and held keys send once", async ({ desk, page }) => {
  const { keyboard } = page;
  await desk.signIn("desk1");
  await desk.compose("Engine 7", "Fire Ops");
  const release = await desk.holdAnswers(/\/requests$/);
  await desk.sendButton.dblclick();
  await keyboard.press("Control+Enter");
  release();
  await expect(desk.latest).toContainText("Call placed");
  expect(desk.posted).toHaveLength(1);

  const repeat = desk.latest.getByRole("button", { name: "Repeat" });
  await expect(repeat).toBeEnabled();
  await keyboard.down("F2");
  await expect(desk.cards).toContainText(["Call placed", "Call placed"]);
  await expect(repeat).toBeEnabled();
  await keyboard.down("F2");
  await keyboard.up("F2");
  await desk.ask("Engine 1", "Fire Ops", "Call placed");
  expect(desk.posted.map((request) => request.remote_user)).toEqual(["engine7", "engine7", "engine1"].map(id));
});
