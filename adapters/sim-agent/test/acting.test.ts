import { describe, expect, test } from "vitest";
import { at, attempt, avatarOf, city, joinAs, joined, sent, TRANSPORTS } from "./support.js";

const refusing = (action, error) => (command, result) =>
  command.action === action ? { success: false, error } : result;

describe.each(TRANSPORTS)("%s", (mode) => {
  test("actions take turns, and the lock is released after each, even a refused one", async () => {
    const { game, scout } = await joined(mode);
    await Promise.all([
      scout.act("city", "move", { to: { x: 0, y: 199 } }),
      scout.act("city", "speak", { text: "walking" }),
    ]);
    game.rewrite = refusing("speak", "Muted");
    expect(await attempt(scout, "speak", { text: "no" })).toMatchObject({ code: "refused", native: "Muted" });

    const released = sent(game, "speak", "move", "releaseLock").map(({ action }) => action === "releaseLock");
    expect(released).toEqual([false, true, false, true, false, true]);
  });

  test.each([
    [{ error: "Muted" }, "Muted"],
    [{ error: { message: "Muted" } }, "Muted"],
    [{ success: false, message: "Muted" }, "Muted"],
    [{ error: "Muted ".repeat(100) }, "Muted Muted"],
    [{ error: 7 }, "no reason given"],
  ])("a refusal in another shape is still one (%#)", async (reply, reason) => {
    const { game, scout } = await joined(mode);
    game.rewrite = ({ action }, result) => (action === "speak" ? reply : result);
    expect(await attempt(scout, "speak", { text: "no" })).toMatchObject({
      code: "refused",
      detail: expect.stringContaining(reason),
    });
  });

  test("a revoked token fails its avatar, and makes no second bot until the agent joins again", async () => {
    const { sim, game, gateway } = await joined(mode);
    const other = await joinAs(gateway, "other", "Other");
    sim.channel.forward("revokeToken", { botName: "Other" });
    const { data } = await other.event("types=notice");
    expect(data).toMatchObject({ name: "removed", text: expect.stringContaining("revoked") });
    await expect.poll(() => avatarOf(other)).toMatchObject({ status: "failed" });
    expect([...game.bots.keys()]).toEqual(["Scout", "Other"]);
    await other.act("city", "join");
    expect((await avatarOf(other)).entity).toBe("bot:Other-2");
  });

  test("after a reload each bot is registered again once, where it stood", async () => {
    const { game, gateway, scout } = await joined(mode);
    await joinAs(gateway, "other", "Other");
    await scout.act("city", "move", { to: { x: 5, y: 6 } });
    game.reload();
    await scout.act("city", "speak", { text: "back" });
    await expect.poll(() => game.bots.get("Other")?.connected).toBe(true);

    expect(game.said).toEqual(["back"]);
    expect(game.bots.get("Scout")).toMatchObject({ col: 5, row: 6 });
    expect(sent(game, "registerBot")).toHaveLength(4);
  });
});

test("a lock left by a lost release is cleared, and one that stays is rate_limited", async () => {
  const { game, scout } = await joined("relay");
  game.bots.get("Scout").lockedUntil = Infinity;
  await scout.act("city", "speak", { text: "through" });
  expect(game.said).toEqual(["through"]);
  game.rewrite = refusing("move", "Bot is locked");
  expect(await attempt(scout, "move", { to: { x: 1, y: 1 } })).toMatchObject({ code: "rate_limited" });
});

test("a host that keeps forgetting is not flooded with registrations", async () => {
  const { game, scout } = await joined("relay", { settings: { timing: { backoffMaxMs: 60_000 } } });
  game.reload();
  await scout.act("city", "speak", { text: "back" });
  game.reload();
  expect(await attempt(scout, "speak", { text: "gone" })).toMatchObject({ code: "rate_limited" });
  expect(sent(game, "registerBot")).toHaveLength(2);
});

test("a bot that cannot be registered again fails its avatar, and not the world", async () => {
  const { game, gateway, scout } = await joined("relay");
  game.rewrite = refusing("registerBot", "The city is full");
  game.reload();
  await expect
    .poll(() => avatarOf(scout))
    .toMatchObject({ status: "failed", reason: expect.stringContaining("full") });
  expect(await scout.events("types=notice")).toMatchObject([{ data: { name: "removed" } }]);
  game.rewrite = (_command, result) => result;
  await joinAs(gateway, "other", "Other");
  expect(await attempt(scout, "join")).toMatchObject({ status: "done" });
});

test("a token that was revoked while the gateway was stopped makes no second bot", async () => {
  const { sim, game, gateway, scout } = await joined("relay", { settings: { pollMs: 60_000 } });
  const { newToken } = sim.channel.forward("revokeToken", { botName: "Scout" });
  await gateway.restart();
  await expect.poll(() => avatarOf(scout)).toMatchObject({ status: "failed" });
  await scout.act("city", "join", { account: { token: newToken } });
  expect([...game.bots.keys()]).toEqual(["Scout"]);
});

test("a stranger who takes the name after a reload is not taken for our revoked bot", async () => {
  const { sim, game, scout } = await joined("relay", { settings: { pollMs: 60_000 } });
  game.reload();
  sim.channel.forward("registerBot", { name: "Scout", color: "#000001" });
  await scout.act("city", "speak", { text: "back" });
  expect(sent(game, "registerBot").map(({ name }) => name)).toEqual(["Scout", "Scout", "Scout-2"]);
});

test("a login that fails for another reason neither replaces the bot nor abandons it", async () => {
  const { game, scout } = await joined("relay", { settings: { pollMs: 60_000 } });
  game.bots.get("Scout").connected = false;
  game.rewrite = refusing("authenticate", "Still syncing");
  expect((await attempt(scout, "speak", { text: "early" })).code).toBe("rate_limited");
  expect((await attempt(scout, "leave")).code).toBe("rate_limited");
  game.rewrite = (_command, result) => result;
  await scout.act("city", "leave");
  expect(sent(game, "registerBot")).toHaveLength(1);
  expect(game.bots.size).toBe(0);
});

test("leaving fails if the host says that it destroyed nothing", async () => {
  const { game, scout } = await joined("relay");
  game.bots.delete = () => false;
  expect((await attempt(scout, "leave")).code).toBe("refused");
});

test("no name is registered while the host will not say which are in use", async () => {
  const { game, gateway } = await joined("relay");
  game.rewrite = refusing("listBots", "Still syncing");
  expect((await attempt(await gateway.agent("twin", { name: "scout" }), "join")).code).toBe("world_offline");
  expect(sent(game, "registerBot")).toHaveLength(1);
});

test("the name that the host gives is kept", async () => {
  const { game, scout } = await city("relay");
  game.rewrite = ({ action }, result) => {
    if (action !== "registerBot") return result;
    game.bots.set("Scout_7", { ...game.bots.get("Scout"), name: "Scout_7" }).delete("Scout");
    return { ...result, botName: "Scout_7" };
  };
  await scout.act("city", "join", { at: { x: 3, y: 4 }, options: { color: "#112233" } });
  expect(await avatarOf(scout)).toMatchObject({ entity: "bot:Scout_7", position: at(3, 4) });
  expect(game.bots.get("Scout_7").color).toBe("#112233");
  await scout.act("city", "leave");
  expect(game.bots.size).toBe(0);
});

test("a stranger's bot is neither taken over nor destroyed", async () => {
  const prepare = ({ channel }) => channel.forward("registerBot", { name: "scout" });
  const { sim, game, scout } = await joined("relay", { prepare, settings: { pollMs: 60_000 } });
  expect((await avatarOf(scout)).entity).toBe("bot:Scout-2");
  game.reload();
  sim.channel.forward("registerBot", { name: "Scout-2" });
  await scout.act("city", "leave");
  expect([...game.bots.keys()]).toEqual(["Scout-2"]);
});

test("an account's bot is adopted and left in place, and no command can revoke or destroy", async () => {
  const { sim, game, scout } = await city("relay");
  const { token } = sim.channel.forward("registerBot", { name: "Luna" });
  await scout.act("city", "join", { account: { token }, at: { x: 9, y: 9 } });
  expect(await avatarOf(scout)).toMatchObject({ entity: "bot:Luna", position: at(9, 9) });
  expect((await scout.get("/v1/worlds/city")).capabilities).toEqual(["move", "speak"]);
  await scout.act("city", "leave");
  expect([...game.bots.keys()]).toEqual(["Luna"]);
});

test("a move ends when the bot has arrived, beside an entity, or where it was stopped", async () => {
  const { game, scout } = await joined("relay", { stepMs: 5 });
  const { result } = await scout.act("city", "move", { to: { entity: "Alice" } });
  expect(result).toEqual({ position: at(121, 100), confirmed: true });
  expect(game.bots.get("Scout")).toMatchObject({ col: 121, row: 100 });

  game.blocked.add("124,100");
  expect(await attempt(scout, "move", { to: { x: 130, y: 100 } })).toMatchObject({
    code: "unreachable",
    action: { result: { position: at(123, 100) } },
  });
});

test("a move is unconfirmed where the world gives no position", async () => {
  const { game, scout } = await joined("relay");
  game.rewrite = ({ action }, result) => (action === "getSelf" ? { success: true } : result);
  const { result } = await scout.act("city", "move", { to: { x: 1, y: 2 } });
  expect(result).toEqual({ position: at(1, 2), confirmed: false });
});

test("a dry run, a bad target and a whisper send nothing", async () => {
  const { game, scout } = await joined("relay");
  const { result } = await scout.act("city", "move", { to: { x: 249, y: 199 }, dryRun: true });
  expect(result.route.legs).toEqual([{ kind: "walk", to: at(249, 199) }]);
  for (const [to, code] of [
    [{ x: 250, y: 0 }, "unreachable"],
    [{ x: 0, y: -1 }, "unreachable"],
    [{ x: 1.5, y: 0 }, "invalid_request"],
    [{ area: "moon" }, "not_found"],
  ]) {
    expect(await attempt(scout, "move", { to })).toMatchObject({ code });
  }
  expect(await attempt(scout, "speak", { text: "psst", to: "Alice" })).toMatchObject({ code: "unsupported" });
  expect(sent(game, "move", "speak")).toEqual([]);
});
