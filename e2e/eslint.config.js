// Run from the repository's root (`npm run lint` does), so that it reaches static/ too.

import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["e2e/test-results", "e2e/playwright-report"] },
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-properties": [
        "error",
        { property: "waitForTimeout", message: "Wait on a condition." },
      ],
    },
  },
  { files: ["static/**"], languageOptions: { globals: globals.browser } },
  {
    files: ["e2e/**"],
    // A test hands some of its functions to the page.
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    // Playwright reads a fixture's needs from its first parameter, which may be `{}`.
    rules: { "no-empty-pattern": ["error", { allowObjectPatternsAsParameters: true }] },
  },
];
