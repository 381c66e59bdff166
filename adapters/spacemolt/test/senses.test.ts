import { describe, expect, test } from "vitest";
import { heard, hears } from "../../../test/support/gateway.js";
import { cloak, stopScan } from "../simulator/incidents.js";
import { joined, prepare } from "./support.js";

const CHAT = "spacemolt_social/chat";
const SUBSCRIBE = "spacemolt/subscribe_observation";
const impose = (me, result) => me.client.send("action_result", { command: "fleet_kicked", tick: 1, result });

describe("looking", () => {
  test("shows the ship, places, company and lanes, and makes no events of the first snapshot", async () => {
    const { world, act, look, scout } = await prepare();
    world.addPlayer("Sleeper");
    await act("join");
    const { self, entities, exits } = await look();
    expect(self.props).toMatchObject({ credits: 500, fuel: 100, dockedAt: "hearth_base", cargo: {} });
    expect(Object.fromEntries(entities.map(({ name, kind, props }) => [name, [kind, props]]))).toEqual({
      "Hearth Station": ["place", { base: "hearth_base" }],
      "Hearth Star": ["place", {}],
      "Hearth Belt": ["place", {}],
      "Patrol (simulated)": ["npc", { role: "police" }],
      Sleeper: ["person", { ship: "skiff", docked: true, offline: true }],
    });
    expect(exits).toEqual([
      { area: "tinder", name: "Tinder" },
      { area: "lantern", name: "Lantern" },
    ]);
    expect(await scout.events("types=entity.*")).toEqual([]);
  });

  test("the first join charts the galaxy as areas, and the world's preview leaves the lanes out", async () => {
    const { act, scout } = await prepare();
    const [{ id }] = (await scout.get("/v1/worlds")).worlds;
    await act("join");
    await expect
      .poll(async () => (await scout.get(`/v1/worlds/${id}/areas`)).areas)
      .toContainEqual({
        id: "hearth",
        name: "Hearth",
        description: "Calm",
        x: 0,
        y: 0,
        links: ["tinder", "lantern"],
      });
    expect((await scout.get(`/v1/worlds/${id}`)).areas).toContainEqual({ id: "hearth", name: "Hearth" });
  });

  test("presence is cleared and renewed by each move, and the old place's updates are ignored", async () => {
    const { world, me, act, names, caughtUp } = await joined();
    const { belt } = world.galaxy.home;
    world.addPlayer("Stayer");
    const miner = world.addPlayer("Miner", { place: belt });
    await expect.poll(() => names("person")).toEqual(["Stayer"]);
    await act("move", { to: { entity: belt.id } });
    expect(await names("person", "npc")).toEqual(["Miner"]);
    me.client.send("observation_update", {
      poi_id: "hearth_station",
      nearby_changed: [{ player_id: "p", username: "Ghost" }],
    });
    world.withdraw(miner);
    world.addPlayer("Follower", { place: belt });
    await caughtUp();
    await expect.poll(() => names("person")).toEqual(["Follower"]);
  });

  test("an update in the baseline's own message is kept, as are pirates and creatures", async () => {
    const { sim, world, me, act, names } = await prepare();
    sim.intercept(SUBSCRIBE, ({ proceed }) => {
      proceed();
      world.addPlayer("Quick");
    });
    await act("join");
    expect(await names("person")).toEqual(["Quick"]);
    me.client.send("observation_update", {
      poi_id: "hearth_station",
      pirates_changed: [7, { pirate_id: "p", name: "Raider", novel: true }, {}],
      creatures_changed: [{ creature_id: "c", name: "Whale" }],
      empire_npcs_departed: ["hearth_station_patrol"],
    });
    await expect.poll(() => names("npc")).toEqual(["Raider", "Whale"]);
  });

  test("in a delta, a present section replaces, an absent one stays, and [] empties", async () => {
    const { me, look } = await joined({ player: { ore: 5 } });
    expect((await look()).self.props.cargo).toEqual({ iron_ore: 5 });
    impose(me, { ship: { fuel: 7 }, cargo: [] });
    await expect.poll(async () => (await look()).self.props.fuel).toBe(7);
    const { credits, hull, cargo } = (await look()).self.props;
    expect({ credits, hull, cargo }).toEqual({ credits: 500, hull: undefined, cargo: {} });
  });

  test("one unreadable stack does not hide the rest of the hold", async () => {
    const { me, look } = await joined({ player: { ore: 5 } });
    impose(me, { cargo: [{ quantity: 1 }, { item_id: "ice", quantity: 2 }] });
    await expect.poll(async () => (await look()).self.props.cargo).toEqual({ ice: 2 });
  });

  test("a cloaked ship is a signature, and someone in sight for as long as an active scan has it", async () => {
    const { world, me, act, look, names } = await joined({ player: { docked: false } });
    const [first, second] = ["First", "Second"].map((name) => world.addPlayer(name));
    cloak(world, first);
    await expect.poll(async () => (await look()).body.conditions).toEqual(["unknown_signature"]);
    expect(await names("person")).toEqual(["Second"]);
    await act("commands/subscribe_observation", { active_scan: true });
    expect(await names("person")).toEqual(["First", "Second"]);
    cloak(world, second);
    const cloaked = async () =>
      (await look()).entities
        .filter(({ props }) => props.cloaked)
        .map(({ name }) => name)
        .sort();
    await expect.poll(cloaked).toEqual(["First", "Second"]);
    world.withdraw(first);
    await expect.poll(cloaked).toEqual(["Second"]);
    stopScan(world, me);
    await expect.poll(() => names("person")).toEqual([]);
  });

  test("a status that is older than a delta does not undo it", async () => {
    const { sim, me, look } = await joined();
    sim.intercept("spacemolt/get_status", ({ proceed }) => {
      impose(me, { ship: { fuel: 7 } });
      me.credits = 9;
      proceed();
    });
    me.client.send("ok", { action: "arrived" });
    await expect.poll(async () => (await look()).self.props).toMatchObject({ credits: 9, fuel: 7 });
  });

  test("what the game changes without a word shows at the next refresh", async () => {
    const { me, look } = await joined({ settings: { refreshMs: 20 } });
    me.credits = 1;
    await expect.poll(async () => (await look()).self.props.credits).toBe(1);
  });

  test("a bad line spoils no other frame of its message, and unknown pushes are native events", async () => {
    const { sim, me, scout } = await joined();
    const frames = [
      { type: "battle_started", payload: { battle_id: "b" } },
      { type: "notice", payload: { text: me.password } },
    ];
    sim.server.sendRaw(frames.map((frame) => JSON.stringify(frame)).join("\n{broken\n"));
    await scout.event("types=native", ({ data }) => data.name === "notice");
    const events = await scout.events("types=native");
    expect(events[0].data).toEqual({ name: "battle_started", payload: { battle_id: "b" } });
    expect(JSON.stringify(events)).not.toContain(me.password);
  });
});

describe("chat", () => {
  test("goes out on all four channels, and a whisper reaches a player never seen", async () => {
    const { world, act, attempt } = await joined({ player: { faction: "guild" } });
    const far = world.addPlayer("Far Friend", { system: world.galaxy.system("wick") });
    for (const how of [{}, { channel: "system" }, { channel: "faction" }, { to: "far friend" }])
      await act("speak", { text: "Hi", ...how });
    expect(world.messages.map(({ channel }) => channel)).toEqual(["local", "system", "faction", "private"]);
    expect(world.messages[3].recipients).toContain(far);
    expect(await attempt("speak", { text: "Hi", to: "Nobody" })).toMatchObject({
      code: "refused",
      native: "invalid_target",
    });
    expect((await attempt("speak", { text: "Hi", to: "hearth_star" })).code).toBe("invalid_request");
    expect((await attempt("speak", { text: "Hi", area: "wick" })).code).toBe("unreachable");
  });

  test("a whisper is direct, and is answered by its sender's id", async () => {
    const { world, me, scout, act, sent } = await joined();
    const far = world.addPlayer("Far Friend", { system: world.galaxy.system("wick") });
    world.say(far, "Psst @scout", "private", me);
    expect((await hears(scout, "Psst @scout")).data).toMatchObject({
      direct: true,
      mentions: [me.id],
      speaker: { id: far.id, kind: "person" },
    });
    await act("speak", { text: "Yes?", to: "Far Friend" });
    expect(sent(CHAT)[0].payload).toEqual({ target: "private", target_id: far.id, content: "Yes?" });
  });

  test.each([true, false])("own speech is heard once where echo is %s", async (echo) => {
    const { world, scout, act, caughtUp } = await joined();
    world.echo = echo;
    await act("speak", { text: "Mine" });
    await act("commands/social.chat", { target: "local", content: "Mine too" });
    await caughtUp();
    expect(await heard(scout, "own=true")).toEqual(["Mine", "Mine too"]);
  });

  test("only the official flag makes a sender the game's own", async () => {
    const { me, scout } = await joined();
    for (const empire_official of [true, false]) {
      const content = `Official: ${empire_official}`;
      me.client.send("chat_message", {
        id: content,
        content,
        channel: "emergency",
        sender_id: "s",
        sender: "Customs",
        empire_official,
      });
      expect((await hears(scout, content)).data.speaker.kind).toBe(empire_official ? "npc" : "person");
    }
  });

  test("what is said while the socket is down is heard once, and history never", async () => {
    const { sim, world, scout, act, backOnline } = await prepare();
    const other = world.addPlayer("Other");
    world.say(other, "History");
    await act("join");
    world.say(other, "Before");
    await hears(scout, "Before");
    sim.server.dropSockets();
    world.say(other, "Old, but new to us").sentAt = "2026-01-01T00:00:00.123456789Z";
    world.say(other, "Meanwhile");
    await backOnline(2);
    await hears(scout, "Meanwhile");
    expect(await heard(scout)).toEqual(["Before", "Meanwhile"]);
  });

  test("what was said before the ship came is in the look, without events, and can be answered", async () => {
    const { world, scout, act, look } = await prepare();
    const { belt } = world.galaxy.system("tinder");
    const miner = world.addPlayer("Miner", { system: world.galaxy.system("tinder"), place: belt });
    world.say(world.addPlayer("Other"), "At home");
    world.say(miner, "Rich rocks");
    await act("join");
    const shown = async () => (await look()).speech.map(({ text }) => text);
    expect(await shown()).toEqual(["At home"]);
    await act("move", { to: { entity: belt.id } });
    expect([await shown(), await heard(scout)]).toEqual([["Rich rocks"], []]);
    await act("speak", { text: "Where?", replyTo: (await look()).speech[0].id });
    await act("move", { to: { entity: "station" } });
    await act("move", { to: { entity: belt.id } });
    expect(await shown()).toEqual(["Rich rocks", "@Miner Where?"]);
  });

  test("whispers that wait at a join are a notice, which says how to read them", async () => {
    const { world, me, act, notices } = await prepare();
    world.say(world.addPlayer("Other"), "Psst", "private", me);
    await act("join");
    const [{ name, text }] = await notices();
    const [, command, input] = /Run (\S+) with (\{.*\})/.exec(text);
    const { messages } = await act(`commands/${command}`, JSON.parse(input));
    expect([name, messages[0].content]).toEqual(["unread", "Psst"]);
  });

  test("a whisper during an outage is heard even when the login's chat has no room for it", async () => {
    const { sim, world, me, scout, notices } = await joined();
    const other = world.addPlayer("Other");
    world.say(other, "Before");
    await hears(scout, "Before");
    sim.intercept("spacemolt_auth/login", ({ proceed }) => {
      me.client = undefined;
      world.say(other, "Psst", "private", me);
      for (let line = 0; line < 20; line++) world.say(other, `Noise ${line}`);
      proceed();
    });
    sim.server.dropSockets();
    expect((await hears(scout, "Psst")).data.direct).toBe(true);
    expect(await notices()).toEqual([]);
  });

  test("the game's warning about a message is passed on, and not repeated", async () => {
    const { world, act, notices } = await joined();
    world.chatWarning = "Please write in English";
    await act("speak", { text: "Hej" });
    expect(await act("commands/social.chat", { target: "local", content: "Hej" })).toMatchObject({
      warning: world.chatWarning,
    });
    expect(await notices()).toMatchObject([{ name: "warning", text: expect.stringContaining("in English") }]);
  });

  test("is held within the account's limit", async () => {
    const { act, attempt, sent } = await joined({ settings: { perMinute: { chats: 1 } } });
    await act("speak", { text: "One" });
    expect((await attempt("speak", { text: "Two" })).code).toBe("rate_limited");
    expect(sent(CHAT)).toHaveLength(1);
  });

  test.each([
    { details: { retry_after: 90 }, wait_seconds: 1 },
    { wait_seconds: 89.5 },
    { message: "Over 20 a minute. Wait 90 seconds" },
  ])("the wait is read from %j", async (fields) => {
    const { sim, attempt } = await joined();
    sim.intercept(CHAT, ({ reply }) =>
      reply("error", { code: "rate_limited", message: "Slow down", ...fields }),
    );
    const { code, retryAfter } = await attempt("speak", { text: "Hi" });
    expect([code, retryAfter > 60 && retryAfter <= 90]).toEqual(["rate_limited", true]);
  });

  test("a short wait is sat out", async () => {
    const { sim, world, act } = await joined();
    sim.intercept(CHAT, ({ reply }) => reply("error", { code: "rate_limited", wait_seconds: 0.1 }));
    await act("speak", { text: "Hi" });
    expect(world.messages).toHaveLength(1);
  });
});
