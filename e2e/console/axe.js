// axe's verdict on the screen as it stands, in both themes.

import { expect } from "@playwright/test";
import axe from "axe-core";

const TAGS = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"];
const RULES = axe.getRules(TAGS).filter(({ tags }) => !tags.includes("experimental") && !tags.includes("deprecated"));
/** A theme changes only colours, so the second one needs only the rules about them. */
const RULES_BY_THEME = { light: RULES, dark: RULES.filter(({ tags }) => tags.includes("cat.color")) };

export async function expectAccessible(page) {
  if (await page.evaluate(() => !window.axe)) await page.evaluate(axe.source);
  for (const [colorScheme, rules] of Object.entries(RULES_BY_THEME)) {
    await page.emulateMedia({ colorScheme });
    const faults = await page.evaluate(findFaults, rules.map(({ ruleId }) => ruleId));
    expect.soft(faults, `in the ${colorScheme} theme`).toEqual([]);
  }
}

/** Runs in the page. */
async function findFaults(runOnly) {
  const { violations } = await window.axe.run({ runOnly, resultTypes: ["violations"] });
  return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.target} ${node.failureSummary}`));
}
