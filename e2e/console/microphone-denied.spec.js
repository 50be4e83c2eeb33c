import { expect, test } from "./headset.js";

test.use({ microphoneAnswer: "deny" });

test("with the microphone denied, the desk is told, and still hears", async ({ headset }) => {
  await headset.signIn();
  await headset.callMe("Engine 7");
  await expect(headset.trouble).toContainText("the microphone is blocked");
  await headset.holding("Space", async () => {
    await expect(headset.call("Engine 7")).toContainText("Not heard: no microphone");
    await expect(headset.talk).toContainText("Not heard");
  });
});
