// What a newcomer pastes from the demo's output.

import { Api, expect, run, test } from "../support/index.js";

async function expectCurlLineToPlaceACall(demo) {
  // Whoever runs the tests may have a proxy, which has no business with loopback.
  const env = { ...process.env, no_proxy: "127.0.0.1" };
  const request = JSON.parse(await run("sh", ["-c", demo.curl], { env }));

  const [, token] = demo.curl.match(/Bearer ([^'"\s]+)/);
  expect(await new Api(demo.url, token).settled(request)).toMatchObject({ state: "succeeded" });
}

test("the curl line places a call as soon as it is printed", async ({ startDemo }) => {
  await expectCurlLineToPlaceACall(await startDemo());
});

test("after a crash the demo starts again on the same port and data", async ({ startDemo }) => {
  const demo = await startDemo();
  const { url } = demo;
  await expectCurlLineToPlaceACall(demo);

  await demo.kill();
  await demo.start();

  expect(demo.url).toBe(url);
  await expectCurlLineToPlaceACall(demo);
  const [, token] = demo.curl.match(/Bearer ([^'"\s]+)/);
  expect((await new Api(url, token).get("/requests")).items).toHaveLength(2);
});
