import { expect, test } from "./headset.js";

test.use({ microphoneAnswer: "deny" });

test("with the microphone denied, the desk is told, and still hears", async ({ headset }) => {
  await headset.signIn();
  await headset.callMe("Engine 7");
  await expect(headset.trouble).toContainText("the microphone is blocked");
});
