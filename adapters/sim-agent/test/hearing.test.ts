import { describe, expect, test } from "vitest";
import { hears } from "../../../test/support/gateway.js";
import { at, caughtUp, expectNowhere, joinAs, joined, MODES, speech, texts } from "./support.js";

describe.each(MODES)("%s", (mode) => {
  test("with two avatars a line is heard once, a repeat twice, and a mention addresses its bot", async () => {
    const world = await joined(mode);
    const { game, gateway, scout } = world;
    const other = await joinAs(gateway, "other", "Other");
    for (const text of ["hi", "hi", "@Scout look", "@Scouting"]) game.say("Alice", text);
    await caughtUp(world);

    expect(await texts(gateway.admin)).toEqual(["hi", "hi", "@Scout look", "@Scouting"]);
    expect(await speech(scout, "addressed=true")).toMatchObject([
      { speaker: { id: "player:Alice", kind: "person" }, mentions: ["bot:Scout"], direct: false },
    ]);
    expect(await texts(other, "addressed=true")).toEqual([]);
  });

  test.each([true, false])(
    "own speech is reported once each time, echoed or not (%s)",
    async (echoesBots) => {
      const world = await joined(mode, { echoesBots });
      const { game, scout } = world;
      const first = await scout.act("city", "speak", { text: "again" });
      const second = await scout.act("city", "speak", { text: "again" });
      game.say("Scout", "forged");
      await caughtUp(world);

      const own = { speaker: { id: "bot:Scout", agent: "scout" }, text: "again" };
      expect(await speech(scout, "own=true")).toMatchObject([
        { ...own, id: first.result.id },
        { ...own, id: second.result.id },
      ]);
    },
  );
});

test.each([false, true])("room states are compared, the first silently (keyed: %s)", async (keyedByName) => {
  const { game, scout } = await joined("relay", { keyedByName });
  game.players.set("Bob", {});
  await scout.event("types=entity.appeared", ({ data }) => data.entity.name === "Bob");
  game.players.set("Alice", { col: 0, row: 7 });
  await scout.event("types=entity.moved");
  game.players.delete("Bob");
  await scout.event("types=entity.left");

  // A poll may list the new bot before the avatar has claimed it. The claim is then a change.
  const events = await scout.events("types=entity.*");
  if (events[1].type === "entity.changed") {
    const [claim] = events.splice(1, 1);
    expect(events[0].data.entity).not.toHaveProperty("agent");
    expect(claim.data.entity).toMatchObject({ id: "bot:Scout", agent: "scout" });
  }
  expect(events.map(({ type, data }) => [type, data.entity.id, data.entity.position])).toEqual([
    ["entity.appeared", "bot:Scout", at(125, 100)],
    ["entity.appeared", "player:Bob", { area: "main" }],
    ["entity.moved", "player:Alice", at(0, 7)],
    ["entity.left", "player:Bob", { area: "main" }],
  ]);
});

test("a room state without its lists removes nobody", async () => {
  const { game, scout } = await joined("relay");
  game.rewrite = () => ({ success: true });
  const before = game.commands.length;
  await expect.poll(() => game.commands.length).toBeGreaterThan(before + 2);
  const { entities } = await scout.get("/v1/worlds/city/entities");
  expect(entities.map(({ id }) => id).sort()).toEqual(["bot:Scout", "player:Alice"]);
});

test("polling follows a sliding history, and keeps whispers in it private", async () => {
  const world = await joined("polling", {
    historyLength: 4,
    prepare: ({ game }) => game.say("Alice", "old"),
  });
  const { game, scout } = world;
  for (const round of [["a", "a"], ["a", "b"], ["a"]]) {
    for (const text of round) game.say("Alice", text);
    await caughtUp(world);
  }
  const chatHistory = [
    { id: 1, type: "private_message", fromName: "Alice", toBotName: "Else", message: "not yours" },
    { id: 2, type: "private_message", fromName: "Alice", toBotName: "Scout", message: "yours" },
  ];
  game.rewrite = (_command, result) => ({ ...result, chatHistory });

  expect((await hears(scout, "yours")).data.direct).toBe(true);
  expect(await texts(scout)).toEqual(["a", "a", "a", "b", "a", "yours"]);
});

test("other people's tokens and whispers reach no event and no log", async () => {
  const world = await joined("relay");
  const { sim, game, scout } = world;
  const { token } = sim.channel.forward("registerBot", { name: "Stranger" });
  sim.channel.forward("authenticate", { token });
  game.rewrite = (_command, result) => ({ ...result, players: [{ name: "Leaky", token, color: token }] });
  game.whisper("Alice", "Stranger", "for the stranger");
  game.whisper("Alice", "scout", "for a near namesake");
  sim.server.sendRaw(JSON.stringify({ type: "private_message", fromName: "Alice", message: "for no bot" }));
  sim.server.sendRaw(`{"token":"${token}`);
  sim.server.sendRaw(JSON.stringify({ error: token }));
  game.say("Alice", `mine is ${token}`);
  await scout.event("types=entity.appeared", ({ data }) => data.entity.name === "Leaky");
  await caughtUp(world);

  expect(await texts(scout)).toEqual(["mine is [redacted]"]);
  await expectNowhere(world, [token, "for the stranger", "for a near namesake", "for no bot"]);
});

describe("webhooks", () => {
  const chat = (message, more = {}) =>
    JSON.stringify({ event: "room_chat", username: "Alice", message, ...more });

  test("only a body with its own signature is heard, and a stamped retry once", async () => {
    const world = await joined("webhooks");
    const { bridge } = world.sim;
    const [hook] = bridge.webhooks.values();
    const unsigned = await fetch(hook.url, { method: "POST", body: chat("unsigned") });

    expect(unsigned.status).toBe(401);
    expect(await bridge.deliver({ ...hook, secret: "another" }, chat("missigned"))).toBe(401);
    expect(await bridge.deliver(hook, ` ${chat("é signed", { timestamp: 1 })}\n`)).toBe(200);
    expect(await bridge.deliver(hook, ` ${chat("é signed", { timestamp: 1 })}\n`)).toBe(200);
    await bridge.deliver(hook, chat("for another", { event: "private_message", toBotName: "Else" }));
    await caughtUp(world);
    expect(await texts(world.scout)).toEqual(["é signed"]);
  });

  test("a refused address falls back to polling, until the bridge accepts it", async () => {
    const prepare = ({ bridge }) => Object.assign(bridge, { refusesLocalhost: true });
    const world = await joined("webhooks", { prepare });
    const { sim, game, gateway, scout } = world;
    game.say("Alice", "polled");
    await caughtUp(world);
    const tries = () => sim.server.requests.filter(({ path }) => path === "/api/webhooks/register");
    await expect.poll(() => tries().length).toBeGreaterThan(2);
    expect(JSON.stringify(gateway.logs).match(/must be public/g)).toHaveLength(1);

    sim.bridge.refusesLocalhost = false;
    await expect.poll(() => sim.bridge.webhooks.size).toBe(1);
    game.say("Alice", "either way");
    game.whisper("Alice", "Scout", "psst");
    await hears(scout, "psst");
    await caughtUp(world);
    expect(await texts(scout)).toEqual(["polled", "either way", "psst"]);
  });

  test("chat is polled while a webhook that was accepted delivers nothing", async () => {
    const world = await joined("webhooks", {
      prepare: ({ bridge }) => Object.assign(bridge, { cutOff: true }),
    });
    world.game.say("Alice", "polled");
    await caughtUp(world);
    expect(await texts(world.scout)).toEqual(["polled"]);
  });

  test("one is kept across a restart, renewed when lost or outdated, and removed on leaving", async () => {
    const world = await joined("webhooks");
    const { sim, game, gateway, scout } = world;
    const ids = () => [...sim.bridge.webhooks.keys()];
    const original = ids();
    await gateway.restart();
    await scout.act("city", "join");
    expect(ids()).toEqual(original);

    for (const forget of [() => sim.bridge.webhooks.clear(), () => game.reload()]) {
      const [before] = ids();
      forget();
      await expect.poll(() => ids().filter((id) => id !== before)).toHaveLength(1);
      await caughtUp(world);
      expect(ids()).toHaveLength(1);
    }
    await scout.act("city", "leave");
    expect(ids()).toEqual([]);
  });
});
