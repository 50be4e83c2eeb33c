// The time from an outcome leaving SIPp until each of 500 event sockets that may see it has it.
// The rates are requests a second, each of which makes three events.
//
//   MCPTT_DISPATCH_BIN=target/release/mcptt-dispatch node e2e/bench/screen.js [SECONDS [OWN_RATE [SHARED_RATE]]]

import { MACHINE, readArguments } from "./parts/figures.js";
import { withRoom } from "./parts/room.js";
import { measureOwnScreens, measureSharedScreens, OWN_RATE, SHARED_RATE } from "./parts/screen.js";

const { seconds, ownRate, sharedRate } = readArguments({ seconds: 20, ownRate: OWN_RATE, sharedRate: SHARED_RATE });

console.log(`${seconds} s each, ${MACHINE}`);
await withRoom(async (room) => {
  console.log(`outcome to screen, each sees its own: ${(await measureOwnScreens(room, ownRate, seconds)).text}`);
  console.log(`outcome to screen, all see all: ${(await measureSharedScreens(room, sharedRate, seconds)).text}`);
});
