import { expect, test } from "vitest";
import { WorldgateError } from "../../src/adapter/index.js";
import { numbered } from "../events/stage.js";
import { startReceiver } from "../support/receiver.js";
import { attempt, begin, joinedScriptedWorld, outcome, person } from "../support/scripted.js";

/** Stops the gateway while the first step of speech is held, and lets that go once new requests are refused. */
async function stopDuring(gate, { gateway, scout }) {
  await gate.reached();
  const stopped = gateway.stop();
  await expect
    .poll(() =>
      attempt(scout, "join").then(
        ({ status }) => status >= 500,
        () => true,
      ),
    )
    .toBe(true);
  gate.release();
  await stopped;
}

test("speech that is under way at a stop is said to its end, and what is queued frees its key", async () => {
  const world = await joinedScriptedWorld();
  const { gateway, scout, script } = world;
  const gate = script.hold("speak");
  const long = await begin(scout, "speak", { text: "a".repeat(160) });
  const next = (query) => attempt(scout, `speak${query}`, { text: "next" }, { "idempotency-key": "k" });
  const { body: queued } = await next("?wait=0");
  await stopDuring(gate, world);
  expect(script.said).toEqual(Array(4).fill("a".repeat(40)));

  await gateway.restart();
  expect(await outcome(scout, long)).toMatchObject({ status: "done", result: { parts: 4 } });
  expect(await outcome(scout, queued)).toMatchObject({ status: "cancelled" });
  expect((await next("")).body).toMatchObject({ status: "done" });
  expect(script.said.slice(4)).toEqual(["next"]);
});

test("webhook replies that were accepted before a restart are all said, once and in order", async () => {
  const world = await joinedScriptedWorld();
  const { gateway, scout, script } = world;
  await gateway.restart({ worlds: { w: { adapter: "scripted" } }, webhooks: { allow: ["127.0.0.1"] } });
  await scout.act("w", "join");
  const receiver = await startReceiver();
  receiver.answer = ({ event }) => ({
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ speak: `re ${event.data.text}` }),
  });
  const hook = { url: receiver.url, replies: true, concurrency: 1, filter: { types: ["speech.heard"] } };
  await scout.post("/v1/webhooks", hook);
  const gate = script.hold("speak");
  for (const text of numbered(20)) script.say(person("ann"), text);
  await expect.poll(async () => (await scout.get("/v1/actions?kind=speak")).actions).toHaveLength(20);
  await stopDuring(gate, world);
  expect(script.said).toHaveLength(1);

  await gateway.restart();
  await expect.poll(() => script.said).toEqual(numbered(20).map((n) => `@ann re ${n}`));
  await gateway.restart();
  await scout.act("w", "speak", { text: "end" });
  expect(script.said.slice(20)).toEqual(["end"]);
});

test.each([
  ["rate_limited", 429],
  ["world_offline", 503],
])("a key is free again after %s when nothing was sent, and only then", async (code, status) => {
  const { scout, script } = await joinedScriptedWorld();
  const say = (text) => attempt(scout, "speak", { text }, { "idempotency-key": text });
  const refuse = () => script.fail("speak", new WorldgateError(code, "Not now.", { retryAfter: 1 }));
  refuse();
  expect((await say("hi")).status).toBe(status);
  const { body: done } = await say("hi");
  expect(done.status).toBe("done");
  expect((await say("hi")).body.id).toBe(done.id);

  script.hold("speak").release();
  refuse();
  const partly = await say("b".repeat(60));
  expect((await say("b".repeat(60))).body.action.id).toBe(partly.body.action.id);
  expect(script.said).toEqual(["hi", "b".repeat(40)]);
});
