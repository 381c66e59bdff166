import { expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import {
  at,
  attempt,
  caughtUp,
  joined,
  look,
  mori,
  names,
  orders,
  requestsTo,
  speech,
  texts,
} from "./support.js";

test("players and dropped items stand on whole tiles, under plain names, for this agent alone", async () => {
  const { game, gateway, scout } = await mori();
  game.land().objects.push({ uid: 9, item_id: 2, count: 3, x: 264, y: 170 });
  await scout.act("mori", "join");
  const { self, entities } = await look(scout);
  expect(self.position).toEqual(at(2, 5));
  expect(self.props).toEqual({ gems: 7 });
  expect(entities).toMatchObject([
    { name: "Private", kind: "person" },
    { id: "START:3", name: "Alice", kind: "person", position: at(6, 5) },
    { name: "Dirt", kind: "object", position: at(8, 5), props: { item: 2, count: 3 } },
  ]);
  expect((await (await gateway.agent("outsider")).get("/v1/worlds/mori/entities")).entities).toEqual([]);
});

test("the feed reports who comes, moves and goes, for this bot only and without reading the state", async () => {
  const { sim, game, other, alice, scout } = await joined();
  const reads = requestsTo(sim, "/state").length;
  other.emit("PlayerSpawn", { net_id: 50, name: "Elsewhere", country: "us", x: 1, y: 1 });
  const bob = game.addPlayer("Bob", { x: 1, y: 1 });
  game.movePlayer(alice, { x: 7.9, y: 4 });
  game.removePlayer(bob);
  await scout.event("types=entity.left");
  expect(await scout.events("types=entity.*")).toMatchObject([
    { type: "entity.appeared", data: { entity: { name: "Bob" } } },
    { type: "entity.moved", data: { entity: { name: "Alice", position: at(7, 4) } } },
    { type: "entity.left", data: { entity: { name: "Bob" } } },
  ]);
  expect(requestsTo(sim, "/state")).toHaveLength(reads);
});

test("at the menu the old world's players are gone, and only a warp works", async () => {
  const { sim, bot, scout } = await joined();
  bot.leave("EXIT");
  expect((await attempt(scout, "move", { to: { x: 3, y: 5 } })).detail).toContain("in no world");
  expect((await attempt(scout, "speak", { text: "Hi" })).detail).toContain("in no world");
  expect(orders(sim)).toEqual([]);
  expect((await scout.get("/v1/worlds/mori/entities")).entities).toHaveLength(1);
  const { self, exits } = await look(scout);
  expect([self.position, exits]).toEqual([{ area: "EXIT" }, [{ area: "START" }]]);
  await scout.act("mori", "move", { to: { area: "START" } });
  expect(await names(scout)).toEqual(["Alice", "Private"]);
});

test("chat and whispers are heard with speech off", async () => {
  const world = await joined({ speech: undefined });
  const { sim, game, bot, scout } = world;
  game.say("Alice", "`4Red`` hello @Scout");
  game.whisper("Faraway", bot, "psst > here");
  bot.log("CP:_PL:_OID:player_chat=_CT:[W]_ <Alice> <Bob> empty headers");
  await caughtUp(world);
  expect(await speech(scout)).toMatchObject([
    { text: "Red hello @Scout", speaker: { id: "START:3" }, area: "START", mentions: ["bot:scout"] },
    { text: "psst > here", speaker: { name: "Faraway" }, direct: true },
    { text: "<Bob> empty headers", speaker: { name: "Alice" }, direct: false },
  ]);
  expect((await attempt(scout, "speak", { text: "Hi" })).code).toBe("unsupported");
  expect(orders(sim)).toEqual([]);
});

test("no other console line leaves the adapter", async () => {
  const world = await joined();
  const { sim, bot, gateway, scout } = world;
  bot.log(`[Bot] got CP:0_PL:4_OID:_CT:[W]_ <Alice> ${bot.loginToken}`);
  bot.log(`[Bot] packet\nCP:0_PL:4_OID:_CT:[W]_ <Alice> ${bot.loginToken}`);
  bot.log(`CP:0_PL:4_OID:_CT:[SB]_ <Alice> ${bot.loginToken}`);
  sim.server.sendRaw(`{"event":"Console","data":{"message":"${bot.loginToken}"`);
  sim.server.sendRaw(JSON.stringify({ event: "Console", data: { bot_id: 0, message: [bot.loginToken] } }));
  await caughtUp(world);
  const shown = [await gateway.admin.events("own=true"), await look(scout), gateway.logs];
  expect(JSON.stringify(shown)).not.toContain(bot.loginToken);
  expect(await texts(scout)).toEqual([]);
});

test("a line said twice is heard twice, also when diagnostics push it out of the console", async () => {
  const world = await joined({ statePollMs: 10 });
  for (const diagnostics of [0, 0, 120, 0]) {
    world.game.say("Alice", "Again");
    for (let line = 0; line < diagnostics; line++) world.bot.log("[Bot] ping");
    await caughtUp(world);
  }
  expect(await texts(world.scout)).toEqual(Array(4).fill("Again"));
});

test("what a feed silently loses is made up from the state, and that feed is replaced", async () => {
  const world = await joined({ statePollMs: 50, timing: { silenceMs: 1000 } });
  const { sim, game, alice, scout } = world;
  sim.readers.clear();
  game.say("Alice", "Lost");
  game.removePlayer(alice);
  await hears(scout, "Lost");
  expect(await names(scout)).toEqual(["Private"]);
  await expect.poll(() => sim.readers.size, { timeout: 10_000 }).toBe(1);
  game.say("Alice", "Lost");
  await caughtUp(world);
  expect(await texts(scout)).toEqual(["Lost", "Lost"]);
});

test("a quiet feed that answers no pings is kept while the list answers", async () => {
  const { sim } = await joined({ timing: { silenceMs: 1000 } });
  // Thirty pauses of 50 ms outlast the silence that would end it.
  const enough = requestsTo(sim, "/bots").length + 30;
  await expect.poll(() => requestsTo(sim, "/bots").length, { timeout: 15_000 }).toBeGreaterThan(enough);
  expect(requestsTo(sim, "/ws")).toHaveLength(1);
});

test("a state that is older than the feed does not undo it", async () => {
  const { sim, game, alice, scout } = await joined();
  const read = sim.server.holdNext("/bots/0/state");
  const reading = scout.act("mori", "commands/inventory");
  await read.arrived;
  game.removePlayer(alice);
  await scout.event("types=entity.left");
  game.land().figures.add(alice);
  read.release();
  await reading;
  expect(await names(scout)).toEqual(["Private"]);
});

test("another agent's bot is seen and heard as that agent", async () => {
  const { gateway, scout } = await joined({ accounts: { scout: { bot: "Scout" }, pal: { bot: "Private" } } });
  const pal = await gateway.agent("pal");
  await pal.act("mori", "join");
  await pal.act("mori", "speak", { text: "Hi", mentions: ["Scout"] });
  const { data } = await hears(scout, "@Scout Hi", "addressed=true");
  expect(data.speaker).toEqual({ id: "bot:private", name: "Private", kind: "bot", agent: "pal" });
});
