// A `test` whose gateway runs as `serve` before a simulator, so that its database and its alerts are the test's to choose.

import { writeFile } from "node:fs/promises";
import path from "node:path";
import { DESK1, PSI } from "../support/index.js";
import { id, test as base } from "./headset.js";
import { openRadioMessages } from "./radio-messages.js";

export const RADIOS = { engine7: "Engine 7", medic4: "Medic 4", ladder2: "Ladder 2" };

export const test = base.extend({
  /** The gateway's settings for its database. Without any, it has an SQLite file. */
  storage: {},

  demo: async ({ storage, startGateway, startSimulator }, use) => {
    const simulator = await startSimulator();
    const gateway = await startGateway({ ...storage, sip: { proxy: `${simulator.uri};transport=tcp` }, mcptt: { psi: PSI } });
    await addDeskAndRadios(gateway);
    await use(gateway);
  },

  radios: async ({ demo }, use) => {
    const radios = await openRadioMessages(await demo.sipPort());
    await use(radios);
    radios.close();
  },
});

/** Gives a gateway the simulator's desk 1, and a directory of `RADIOS`. */
export async function addDeskAndRadios(gateway) {
  const rows = Object.entries(RADIOS).map(([user, name]) => `user,${id(user)},${name}`);
  await writeFile(path.join(gateway.folder, "radios.csv"), ["type,mcptt_id,name", ...rows].join("\n"));
  await gateway.command(["import", "radios.csv"]);
  await gateway.addAccount("desk1", DESK1);
}
