import { expect, test } from "vitest";
import { heard, hears } from "../../../test/support/gateway.js";
import { joinedRcWorld, rcWorld } from "../../../test/support/rc.js";
import { ago, caughtUp, entityEvents, whileDropped, wireOf } from "./support.js";

const person = (sim, name) => sim.addPerson({ name, x: 1, y: 1 });

test("an utterance is heard once, however many updates repeat it, and is no entity change", async () => {
  const world = await rcWorld();
  const { sim, scout } = world;
  const ada = person(sim, "Ada");
  sim.say(ada, "hello");
  sim.move(ada, 2, 2);
  await caughtUp(world);

  expect(await scout.events("types=speech.*")).toMatchObject([
    { data: { speaker: { id: String(ada), name: "Ada", kind: "person" }, text: "hello", direct: false } },
  ]);
  expect((await entityEvents(scout)).map(([type]) => type)).toEqual(["entity.appeared", "entity.moved"]);
});

test("nothing is lost within one second, and the same words later are heard again", async () => {
  const world = await rcWorld();
  const { sim, scout } = world;
  const [ada, bob] = [person(sim, "Ada"), person(sim, "Bob")];
  const sentAt = ago(2);
  sim.say(ada, "hi", { sentAt });
  sim.say(bob, "hi", { sentAt });
  sim.say(ada, "all", { sentAt });
  sim.say(ada, "hi");
  await caughtUp(world);

  const speech = (await scout.events("types=speech.heard")).map(({ data }) => data);
  expect(speech.map(({ speaker, text }) => `${speaker.name}: ${text}`)).toEqual([
    "Ada: hi",
    "Bob: hi",
    "Ada: all",
    "Ada: hi",
  ]);
});

test("reordered updates give each utterance once", async () => {
  const world = await rcWorld();
  const { sim, scout } = world;
  const ada = wireOf(sim, sim.addPerson({ name: "Ada", x: 1, y: 1, updated_at: ago(9) }));
  const saying = (text, time) => ({ ...ada, updated_at: time, message: { text, sent_at: time } });
  const [first, second] = [saying("first", ago(4)), saying("second", ago(2))];
  for (const update of [second, first, second, first]) sim.broadcast(update);
  await caughtUp(world);

  expect(await heard(scout)).toEqual(["second", "first"]);
});

test("mentions are read from either field, and matched by id rather than name", async () => {
  const world = await joinedRcWorld();
  const { sim, scout, botId } = world;
  const ada = person(sim, "Ada");
  const namesake = sim.add({ type: "Bot", pos: { x: 9, y: 9 }, name: "Scout" });
  const messages = [
    { text: "live", mentioned_entity_ids: [Number(botId)] },
    { text: "documented", mentioned_agent_ids: [Number(botId)] },
    { text: "@**Scout**", mentioned_entity_ids: [namesake] },
    { text: "missing" },
    { text: "null", mentioned_entity_ids: null },
  ];
  for (const message of messages) sim.update(ada, { message: { ...message, sent_at: ago(0) } });
  await caughtUp(world);

  const mentions = (await scout.events("types=speech.heard")).map(({ data }) => data.mentions);
  expect(mentions).toEqual([[botId], [botId], [String(namesake)], [], []]);
  expect(await heard(scout, "addressed=true")).toEqual(["live", "documented"]);
});

test("an agent's speech is hidden from itself, and reaches others under the id it was given", async () => {
  const { gateway, scout, botId } = await joinedRcWorld();
  const { result } = await scout.act("rc", "speak", { text: "hello" });

  expect((await hears(await gateway.agent("other"), "hello")).data).toMatchObject({
    id: result.id,
    speaker: { id: botId, kind: "bot", agent: "scout" },
  });
  expect(await heard(scout)).toEqual([]);
  expect(await heard(scout, "own=true")).toEqual(["hello"]);
});

test("messages in the first snapshot stay unheard, even when an absent speaker returns", async () => {
  let ada = 0;
  const world = await rcWorld({
    prepare(sim) {
      ada = sim.addPerson({ name: "Ada", x: 1, y: 1, last_present_at: ago(9000) });
      sim.say(ada, "old", { sentAt: ago(9000) });
    },
  });
  const { sim, scout } = world;
  sim.update(ada, { last_present_at: ago(0) });
  sim.broadcast({ ...wireOf(sim, ada), message: { text: "older", sent_at: ago(9900) } });
  sim.say(ada, "new");
  await caughtUp(world);

  expect(await heard(scout)).toEqual(["new"]);
});

test("after a dropped socket, only what was said meanwhile is heard, oldest first", async () => {
  const world = await rcWorld();
  const { sim, scout } = world;
  const [ada, bob, eve] = ["Ada", "Bob", "Eve"].map((name) => person(sim, name));
  sim.say(ada, "before");
  await hears(scout, "before");
  await whileDropped(world, () => {
    sim.say(eve, "question", { sentAt: ago(2) });
    sim.say(bob, "answer");
  });
  await whileDropped(world, () => {});
  for (const id of [ada, bob, eve]) sim.move(id, 3, 3);
  await caughtUp(world);

  expect(await heard(scout)).toEqual(["before", "question", "answer"]);
});

test("after a restart, no old message is heard again", async () => {
  const world = await joinedRcWorld();
  const { sim, gateway, scout } = world;
  const ada = person(sim, "Ada");
  sim.say(ada, "theirs");
  await scout.act("rc", "speak", { text: "ours" });
  await hears(scout, "ours", "own=true");

  await gateway.restart();
  await scout.act("rc", "move", { to: { x: 7, y: 7 } });
  sim.move(ada, 2, 2);
  sim.say(ada, "new");
  await caughtUp(world);

  expect(await heard(scout, "own=true")).toEqual(["theirs", "ours", "new"]);
});

test("a mention that cannot be read does not lose the others", async () => {
  const { sim, scout, botId } = await joinedRcWorld();
  const message = { text: "Over here", sent_at: ago(0), mentioned_entity_ids: [null, Number(botId)] };
  sim.update(sim.addPerson({ name: "Ada", x: 1, y: 1 }), { message });

  expect((await scout.event("types=speech.heard")).data.mentions).toEqual([botId]);
});
