import { expect, test } from "vitest";
import { until } from "../../src/testing/until.js";
import { onPath } from "../support/needs.js";
import { person, scriptedWorld } from "../support/scripted.js";
import { runExample } from "./run.js";

const ann = person("ann");

async function listening(command) {
  const world = await scriptedWorld();
  await world.gateway.restart({
    worlds: { w: { adapter: "scripted" } },
    webhooks: { allow: ["127.0.0.0/8"] },
  });
  await world.gateway.worldIs("w", "online");
  const run = runExample(command, world.gateway, world.scout);
  const [, url] = await until(
    "the example",
    () => /Listening on (\S+)/.exec(run.stdout + run.stderr),
    20_000,
  );
  const [{ id }] = (await world.scout.get("/v1/webhooks")).webhooks;
  return { ...world, run, url, hook: `/v1/webhooks/${id}` };
}

async function expectRefusalAndCleanExit({ run, url, scout }) {
  const headers = {
    "webhook-id": "x",
    "webhook-timestamp": String(Math.floor(Date.now() / 1000)),
    "webhook-signature": "v1,AAAA",
  };
  expect((await fetch(url, { method: "POST", headers, body: '{"id":"x"}' })).status).toBe(401);
  run.child.kill("SIGTERM");
  expect(await run.exited).toBe(0);
  expect((await scout.get("/v1/webhooks")).webhooks).toEqual([]);
}

test("webhook-bot.js answers a mention through its response", async () => {
  const world = await listening(["node", "examples/webhook-bot.js"]);
  expect((await world.scout.post(`${world.hook}/test`)).outcome).toBe("delivered");
  world.script.say(person("bob"), "A ping that is not for the bot");
  world.script.say(ann, "@Scout ping", { mentions: ["body-scout"] });
  await expect.poll(() => world.script.said).toEqual(["@ann Pong, ann!"]);
  await expectRefusalAndCleanExit(world);
});

test.runIf(onPath("python3"))("receiver.py prints each genuine event once, through a rotation", async () => {
  // Isolated and without site packages, so only the standard library can be imported.
  const world = await listening(["python3", "-I", "-S", "examples/receiver.py"]);
  const { script, scout, run, hook } = world;
  const printed = () =>
    run.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  script.say(ann, "Grüße 🎲");
  await expect.poll(printed).toEqual([await scout.event("types=speech.heard")]);
  await scout.post(`${hook}/rotate`);
  await scout.post(`${hook}/replay`, { event: printed()[0].id });
  await expect
    .poll(async () => (await scout.get(`${hook}/deliveries?outcome=delivered`)).deliveries)
    .toHaveLength(2);
  script.say(ann, "Last");
  await expect.poll(() => printed().map(({ data }) => data.text)).toEqual(["Grüße 🎲", "Last"]);
  await expectRefusalAndCleanExit(world);
});
