// The simulator as the network, in a process of its own.

import { startSimulator } from "../../support/installation.js";
import { mediaPorts } from "../../support/server.js";

/** Runs `work` with a simulator, and with the settings that lead to its KMS if it has one. */
export async function withSimulator(isProtected, work) {
  const simulator = await startSimulator({ args: ["--documents", "127.0.0.1:0", ...(isProtected ? ["--protected"] : [])] });
  try {
    const security = isProtected && { security: { kms_url: await simulator.documentsUrl() } };
    return await work({ proxy: `${simulator.uri};transport=tcp`, settings: { media: await mediaPorts(), ...security } });
  } finally {
    await simulator.remove();
  }
}
