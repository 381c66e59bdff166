import { describe, expect, test } from "vitest";
import { closing, hears } from "../../../test/support/gateway.js";
import { startSandbox, startSimAgentSimulator } from "../simulator/index.js";
import {
  attempt,
  caughtUp,
  city,
  expectNowhere,
  gatewayFor,
  joinAs,
  joined,
  sent,
  TRANSPORTS,
  texts,
} from "./support.js";

const NO_HOST = { code: "world_offline", detail: expect.stringContaining("No game host is open") };
// No poll comes first, so it is the action that meets the silence.
const IMPATIENT = { pollMs: 60_000, timing: { requestMs: 1000 } };

test.each([
  [{}, /exactly one of "relayUrl"/],
  [
    { url: "http://127.0.0.1:1", relayUrl: "ws://127.0.0.1:1/v3/a?api_key=hidden" },
    /exactly one of "relayUrl"/,
  ],
  [{ relayUrl: "http://127.0.0.1:1/v3/a?api_key=hidden" }, /relayUrl.*ws:\/\//],
])("the settings %j are refused without quoting the key", async (settings, message) => {
  const error = await gatewayFor(settings).catch((thrown) => thrown);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain("hidden");
});

test.each(["¬ify_self", "%C2%ACify_self=1", "&notify_self=1"])(
  "a relayUrl ending in %s works",
  async (end) => {
    const sim = closing(await startSimAgentSimulator());
    const gateway = await gatewayFor({ relayUrl: sim.relayUrl() + end });
    await gateway.worldIs("city", "online");
    expect(sim.server.requests[0].query).toEqual({ api_key: sim.key });
  },
);

describe.each(TRANSPORTS)("with no game host (%s)", (mode) => {
  test("the world is offline until one opens", async () => {
    const prepare = ({ channel }) => Object.assign(channel, { tabs: 0 });
    const { sim, gateway, scout } = await city(mode, { settings: IMPATIENT, prepare });
    expect(await attempt(scout, "join")).toMatchObject(NO_HOST);
    expect((await gateway.worldIs("city", "offline")).reason).toMatch("No game host is open");
    sim.channel.tabs = 1;
    await gateway.worldIs("city", "online");
    expect(await attempt(scout, "join")).toMatchObject({ status: "done" });
  });

  test("the move that finds out, and speech after it, are world_offline", async () => {
    const { sim, scout } = await joined(mode, { settings: IMPATIENT });
    sim.channel.tabs = 0;
    expect(await attempt(scout, "move", { to: { x: 1, y: 1 } })).toMatchObject(NO_HOST);
    expect(await attempt(scout, "speak", { text: "anyone?" })).toMatchObject(NO_HOST);
  });

  test("speech that was already sent ends unknown and is not sent again", async () => {
    const { game, gateway, scout } = await joined(mode, { settings: IMPATIENT });
    game.rewrite = ({ message }, result) => (message === "once" ? undefined : result);
    expect(await attempt(scout, "speak", { text: "once" })).toMatchObject({
      code: "outcome_unknown",
      action: { status: "unknown" },
    });
    await gateway.worldIs("city", "online");
    await scout.act("city", "speak", { text: "next" });
    expect(game.said).toEqual(["once", "next"]);
    await hears(scout, "once", "own=true");
  });
});

test("a bridge that keeps waiting means no game host too", async () => {
  const { sim, scout } = await joined("polling", { settings: IMPATIENT });
  sim.server.holdNext("/api/bot/move");
  expect(await attempt(scout, "move", { to: { x: 1, y: 1 } })).toMatchObject(NO_HOST);
});

test("speech in flight when the socket drops ends unknown", async () => {
  const { sim, game, scout } = await joined("relay");
  game.once("botSpoke", () => sim.server.dropSockets());
  expect(await attempt(scout, "speak", { text: "once" })).toMatchObject({ code: "outcome_unknown" });
  expect(game.said).toEqual(["once"]);
});

test("all avatars share one socket, and take turns to read the room", async () => {
  const { sim, game, gateway } = await joined("relay");
  await joinAs(gateway, "other", "Other");
  game.commands.length = 0;
  await expect.poll(() => sent(game, "getRoomState").length).toBeGreaterThan(2);
  const [first, second, third] = game.commands.map(({ token }) => token);
  expect([second === first, third === first]).toEqual([false, true]);
  expect(sim.server.requests).toHaveLength(1);
});

test("an echoed command is no reply, and several tabs count as one", async () => {
  const prepare = ({ channel }) => Object.assign(channel, { tabs: 3, alwaysEchoes: true });
  const world = await joined("relay", { prepare });
  const { game, scout } = world;
  await scout.act("city", "speak", { text: "mine" });
  game.whisper("Alice", "Scout", "psst");
  await caughtUp(world);
  expect(await texts(scout, "own=true")).toEqual(["mine", "psst"]);
});

test("a huge frame or a member's error costs neither the connection nor the next one", async () => {
  const world = await joined("relay");
  const { sim, gateway } = world;
  const padding = "x".repeat(600_000);
  sim.server.sendRaw(JSON.stringify({ type: "player_chat", username: "Alice", message: "huge", padding }));
  sim.server.sendRaw(JSON.stringify({ error: "Unknown API key" }));
  await caughtUp(world);
  expect(await texts(world.scout)).toEqual([]);
  expect(sim.server.requests).toHaveLength(1);

  for (const member of sim.channel.members) {
    member.send(JSON.stringify({ error: "Unknown API key" }));
    member.close();
  }
  await expect.poll(() => sim.server.requests).toHaveLength(2);
  await gateway.worldIs("city", "online");
  await expectNowhere(world, [sim.key, "simulated-lobby"]);
});

test("in the sandbox any agent joins with {} and is answered, also once the city has been emptied", async () => {
  const gateway = await gatewayFor(closing(await startSandbox()).settings);
  const client = await joinAs(gateway, "a".repeat(64), undefined);
  const { settings } = closing(await startSandbox());
  await gateway.restart({ worlds: { city: { adapter: "sim-agent", ...settings } } });

  await client.act("city", "join");
  const { result } = await client.act("city", "move", { to: { entity: "Busker (simulated)" } });
  expect(result.confirmed).toBe(true);
  await client.act("city", "speak", { text: "Hello", mentions: ["Busker (simulated)"] });
  const { data } = await client.event("types=speech.heard&addressed=true");
  expect(data.speaker.name).toBe("Busker (simulated)");
});
