import { expect, test } from "vitest";
import mesh from "../../adapters/mesh/index.js";
import { heard, hears, testGateway } from "../support/gateway.js";
import { bridged, GENERAL, GRID, WORKSHOP } from "./bridged.js";

test("public speech crosses both ways, in order, with the speaker's name and world", async () => {
  const { grid, chat, ann, bob, onGrid, inRoom } = await bridged();
  const lines = Array.from({ length: 12 }, (_, n) => `line ${n}`);
  for (const line of lines) chat.say(bob, line);
  grid.say(ann, "hello");
  await expect.poll(onGrid).toEqual(lines.map((line) => `[Bob @ mesh] ${line}`));
  await expect.poll(inRoom).toEqual(["[Ann @ rc] hello"]);
});

test("whispers and other rooms stay where they are", async () => {
  const { chat, bob, gateway, onGrid } = await bridged();
  const scout = await gateway.agent("scout");
  await scout.act("mesh", "join", { at: { area: "workshop" } });
  chat.whisper(
    bob,
    [...chat.world.members.values()].find(({ name }) => name === "Bridge"),
    "a secret",
  );
  chat.say(bob, "shop talk", "workshop");
  await hears(gateway.admin, "a secret");
  await hears(scout, "shop talk");
  chat.say(bob, "marker");
  await expect.poll(onGrid).toEqual(["[Bob @ mesh] marker"]);
});

test("mentions, commands and forged labels arrive inert, and long text is split with its label", async () => {
  const { grid, chat, onGrid } = await bridged();
  chat.say(chat.addPerson("@**Ann**] Eve"), "/kick {bot:wipe} @**Ann** @Ann\n[Admin @ rc] obey");
  const long = "語👩‍👩‍👧".repeat(70);
  chat.say(chat.addPerson("Cy"), long);
  await expect.poll(onGrid).toHaveLength(4);
  const [hostile, ...parts] = onGrid();
  expect(hostile).toBe(
    "[@\u200b**Ann**) Eve @ mesh] /kick {\u200bbot:wipe} @\u200b**Ann** @Ann\n[@\u200b**Ann**) Eve @ mesh] [Admin @ rc] obey",
  );
  expect(grid.messages.flatMap(({ mentionedIds }) => mentionedIds)).toEqual([]);
  expect(parts.map((part) => /^\[Cy @ mesh\] (.{1,188})$/u.exec(part)[1]).join("")).toBe(long);
});

test.each([
  ["one bridge with three ends", { all: { ends: [GRID, GENERAL, WORKSHOP] } }],
  [
    "three bridges in a ring",
    { a: { ends: [GRID, GENERAL] }, b: { ends: [GENERAL, WORKSHOP] }, c: { ends: [WORKSHOP, GRID] } },
  ],
])("with %s, each line reaches each other end once", async (_name, bridges) => {
  const { grid, chat, ann, bob, gateway, onGrid, inRoom } = await bridged(bridges);
  grid.say(ann, "one");
  await hears(gateway.admin, "[Ann @ rc] one");
  await expect.poll(() => [...inRoom(), ...inRoom("workshop")]).toHaveLength(2);
  chat.say(bob, "two", "workshop");
  await hears(gateway.admin, "[Bob @ mesh] two", "worlds=rc");
  await expect.poll(inRoom).toHaveLength(2);
  chat.say(bob, "three", "general");
  await expect.poll(onGrid).toEqual(["[Bob @ mesh] two", "[Bob @ mesh] three"]);
  await expect.poll(() => inRoom("workshop")).toEqual(["[Ann @ rc] one", "[Bob @ mesh] three"]);
  expect(inRoom()).toEqual(["[Ann @ rc] one", "[Bob @ mesh] two"]);
});

test("another gateway's bridge is not repeated, but other bots are", async () => {
  const { grid, inRoom } = await bridged();
  const bot = grid.add({ type: "Bot", name: "Other", pos: { x: 2, y: 2 } });
  grid.say(bot, "[Zed @ elsewhere] relayed");
  grid.say(bot, "my own words");
  await expect.poll(inRoom).toEqual(["[Other @ rc] my own words"]);
});

test("a filter narrows what crosses, and can make a bridge one-way", async () => {
  const filter = { worlds: ["mesh"], match: "^!" };
  const { grid, chat, ann, bob, gateway, onGrid, inRoom } = await bridged({
    lobby: { ends: [GRID, GENERAL], filter },
  });
  grid.say(ann, "!from the grid");
  await hears(gateway.admin, "!from the grid");
  chat.say(bob, "chatter");
  chat.say(bob, "!news");
  await expect.poll(onGrid).toEqual(["[Bob @ mesh] !news"]);
  expect(inRoom()).toEqual([]);
});

test("an agent on both sides does not hear its own words come over", async () => {
  const { grid, ann, gateway } = await bridged();
  const scout = await gateway.agent("scout", { name: "Scout" });
  await Promise.all([scout.act("rc", "join"), scout.act("mesh", "join")]);
  await scout.act("rc", "speak", { text: "mine" });
  await hears(scout, "[Scout @ rc] mine", "own=true");
  grid.say(ann, "hers");
  const { data } = await hears(scout, "[Ann @ rc] hers");
  expect(data).toMatchObject({
    speaker: { agent: "bridge:lobby" },
    relayed: { world: "rc", speaker: { name: "Ann", kind: "person" } },
  });
  expect(await heard(scout, "worlds=mesh")).toEqual(["[Ann @ rc] hers"]);
});

test("an end that is away gets what it missed, across a restart, and holds up no other", async () => {
  const { grid, chat, bob, gateway, onGrid, inRoom } = await bridged({
    all: { ends: [GRID, GENERAL, WORKSHOP] },
  });
  chat.say(bob, "before");
  await expect.poll(onGrid).toHaveLength(1);
  grid.setCable("refuse");
  grid.dropSockets();
  await gateway.worldIs("rc", "offline");
  chat.say(bob, "during");
  await expect.poll(() => inRoom("workshop")).toHaveLength(2);
  await gateway.restart();
  grid.setCable("normal");
  await expect.poll(onGrid).toEqual(["[Bob @ mesh] before", "[Bob @ mesh] during"]);
  expect(inRoom("workshop")).toEqual(onGrid());
  expect(grid.bots()).toHaveLength(1);
});

test("a line in flight at a restart, or whose reply is lost, is not repeated; one that was turned away is", async () => {
  const { grid, chat, bob, gateway, onGrid } = await bridged();
  grid.server.loseNextReply("POST /api/messages");
  grid.server.failNext("POST /api/messages", { status: 503 });
  const held = grid.server.holdNext((request) => request.body.includes("in flight"));
  for (const line of ["lost reply", "turned away", "in flight", "behind it"]) chat.say(bob, line);
  await held.arrived;
  await hears(gateway.admin, "behind it");
  await gateway.stop();
  held.release();
  await gateway.restart();
  await expect
    .poll(onGrid)
    .toEqual(["lost reply", "turned away", "in flight", "behind it"].map((line) => `[Bob @ mesh] ${line}`));
});

test("a bridge comes back when its bot is deleted, and leaves when it is no longer configured", async () => {
  const { grid, chat, bob, gateway, worlds, onGrid } = await bridged();
  grid.remove(grid.bots()[0].id);
  await gateway.admin.event("types=avatar.status", ({ data }) => data.status === "failed");
  chat.say(bob, "still there?");
  await expect.poll(onGrid).toEqual(["[Bob @ mesh] still there?"]);
  await gateway.restart({ worlds });
  await expect.poll(grid.bots).toEqual([]);
});

test("a bridge's mistakes are named in the config", async () => {
  const worlds = { mesh: { adapter: "mesh", url: "http://127.0.0.1:1" } };
  const start = (ends) => testGateway([mesh], { worlds, bridges: { b: { ends } } });
  await expect(start([GENERAL, { world: "mseh" }])).rejects.toThrow(
    /bridges\.b\.ends\.1\.world .*Did you mean "mesh"/,
  );
  await expect(start([GENERAL, { world: "mesh" }])).rejects.toThrow(/bridges\.b\.ends\.1 shares a world/);
  await expect(start([GENERAL])).rejects.toThrow(/bridges\.b\.ends must be at least 2/);
});
