import { expect, onTestFinished, test } from "vitest";
import { Bot } from "worldgate/client";
import { WorldgateError } from "../../src/model/errors.js";
import { at, person, thing } from "../support/scripted.js";
import { connected } from "./connect.js";

const BODY = { vitals: { health: { value: 7, max: 10 } }, inventory: [], conditions: ["wet"] };
const failure = (promise) => promise.then(expect.unreachable, (error) => error);

async function joined(driver = {}) {
  const world = await connected({ driver: { body: () => BODY, ...driver } });
  await world.client.join("w");
  return world;
}

test("a plan reports progress, shows in me, and runs once through a lost reply", async () => {
  const { client, script, proxy } = await joined();
  const digging = script.hold("dig");
  let progress: unknown;
  const steps = [{ move: { to: { x: 2, y: 0 } } }, { command: "dig", input: { depth: 1 }, times: 2 }];
  const onProgress = (action) => {
    progress = action.progress;
  };
  const planned = client.plan("w", { steps: [{ speak: { text: "Off" } }, ...steps] }, { onProgress });
  await expect.poll(() => progress).toEqual({ step: 3, of: 3, doing: "dig", run: 1, times: 2 });
  expect((await client.me()).running).toMatchObject([{ kind: "plan" }]);
  proxy.drop();
  digging.release();

  const { id, result } = await planned;
  expect(result).toMatchObject({ position: at(2, 0), body: BODY });
  expect(result.steps[2]).toEqual({ step: 3, did: "dig", status: "done", runs: 2, result: { depth: 1 } });
  expect(script.said).toEqual(["Off"]);
  expect(await client.me()).toMatchObject({ running: [], recent: [{ id }, { kind: "join" }], waiting: 0 });
});

test("a failed plan's error holds what it achieved, and it is not sent again", async () => {
  const { client, script } = await joined();
  script.fail("dig", new WorldgateError("rate_limited", "Rest first."));
  const steps = [
    { speak: { text: "Off" } },
    { command: "dig", input: { depth: 1 } },
    { speak: { text: "No" } },
  ];
  const error = await failure(client.plan("w", { steps }));
  expect(error.code).toBe("rate_limited");
  expect(error.action.result).toMatchObject({
    steps: [{ status: "done" }, { status: "stopped" }],
    body: BODY,
  });
  expect(script.said).toEqual(["Off"]);
});

test("following lasts until the entity is gone", async () => {
  const { client, script } = await joined();
  script.view.put(person("ann", at(3, 0)));
  const following = client.move("w", { to: { entity: "ann" }, follow: true });
  const column = () => script.view.get("body-scout").position.x;
  await expect.poll(column).toBe(3);
  script.view.put(person("ann", at(9, 0)));
  await expect.poll(column).toBe(9);
  script.view.remove("ann");
  expect((await following).result).toEqual({ position: at(9, 0), ended: expect.stringContaining("sight") });
});

test("look gives the body, the terrain, one type or one entity", async () => {
  const { client, script } = await joined({ terrain: (_avatar, { x }) => (x > 0 ? "water" : "open") });
  for (const entity of [person("ann", at(1, 0)), thing("wall-1", at(0, 1))]) script.view.put(entity);
  expect(await client.look("w", { terrain: true, radius: 1, type: "wall" })).toMatchObject({
    body: BODY,
    terrain: { x: -1, y: -1, rows: ["..~", "..~", "..~"] },
    entities: [{ id: "wall-1" }],
  });
  expect((await client.look("w", { entity: "ann" })).entities).toMatchObject([{ id: "ann" }]);
  expect(await client.entities("w", { type: "user" })).toMatchObject([{ id: "ann" }]);
});

test("a failure in text format is an error with its code", async () => {
  const { client, script } = await joined();
  const asText = (path, body) => failure(client.request("POST", path, { query: { format: "text" }, body }));
  expect(await asText("/v1/listen", { wait: -1 })).toMatchObject({ status: 400, code: "invalid_request" });
  script.fail("dig", new WorldgateError("refused", 'Solid "rock".'));
  const refused = await asText("/v1/worlds/w/commands/dig", { depth: 1 });
  expect(refused).toMatchObject({ code: "refused", message: 'Solid "rock".' });
});

test("a bot that watches handles the notice when someone comes near", async () => {
  const { client, script } = await connected();
  const stop = new AbortController();
  const bot = new Bot(client, { watch: 2 });
  bot.on("notice", ({ event: { world, data } }) =>
    client.speak(world, `${data.name} ${data.payload.entity.id}`),
  );
  const ended = bot.run({ signal: stop.signal });
  onTestFinished(() => {
    stop.abort();
    return ended;
  });
  await expect.poll(async () => (await client.me()).avatars[0]?.watch).toBe(2);
  for (const entity of [person("far", at(9, 0)), person("ann", at(1, 0))]) script.view.put(entity);
  await expect.poll(() => script.said).toEqual(["near ann"]);
});
