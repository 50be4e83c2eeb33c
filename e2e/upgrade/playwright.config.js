// These tests need a second build, so scripts/try-upgrade runs them, and scripts/test does not.

import config from "../playwright.config.js";

export default { ...config, projects: [{ name: "upgrade", outputDir: "../test-results" }] };
