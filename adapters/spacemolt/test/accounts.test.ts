import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { closing, hears, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startSandbox } from "../simulator/index.js";
import { REGISTRATION_CODE } from "../simulator/session.js";
import { accountOf, FAST, joined, prepare } from "./support.js";

const LOGIN = "spacemolt_auth/login";
const REGISTER = "spacemolt_auth/register";
const newcomer = { username: "Newcomer", registrationCode: REGISTRATION_CODE, empire: "nebula" };

/** Another agent tries to join with a player of its own. */
async function joinAnother({ gateway, world, attempt }) {
  return attempt("join", { account: accountOf(world.addPlayer("Other")) }, await gateway.agent("other"));
}

describe("registration", () => {
  test("the password is sealed, shown to nobody, and used after leave and after a restart", async () => {
    const { act, sent, gateway, world, backOnline } = await prepare();
    await act("join", { account: newcomer });
    const { password, empire } = world.find("Newcomer");
    expect(empire).toBe("nebula");
    await act("leave");
    expect(sent("spacemolt_auth/logout")).toHaveLength(1);
    await act("join", { account: newcomer });
    await gateway.restart();
    await backOnline(2);
    expect(sent(REGISTER)).toHaveLength(1);

    const shown = JSON.stringify([
      await gateway.admin.events(),
      await gateway.admin.get("/v1/actions"),
      gateway.logs,
    ]);
    const stored = readdirSync(gateway.dataDir).map((file) =>
      readFileSync(join(gateway.dataDir, file), "latin1"),
    );
    for (const secret of [password, REGISTRATION_CODE])
      expect([shown, ...stored].some((text) => text.includes(secret))).toBe(false);
  });

  test("the password is kept even if the socket closes right behind it", async () => {
    const { sim, act, attempt, sent } = await prepare();
    sim.intercept(REGISTER, ({ proceed, reply, client }) =>
      proceed((type, payload) => {
        reply(type, payload);
        client.close(1000, "deploy");
      }),
    );
    expect((await attempt("join", { account: newcomer })).code).toBe("world_offline");
    expect((await act("join", { account: newcomer })).entity.name).toBe("Newcomer");
    expect(sent(REGISTER)).toHaveLength(1);
  });

  test.each([
    [{ ...newcomer, username: "Scout" }, "refused", /taken.*another username/],
    [{ ...newcomer, registrationCode: "mistyped" }, "refused", /code is not valid/],
    [{ username: "Newcomer" }, "invalid_request", /needs a password/],
  ])("%j is turned down", async (account, code, detail) => {
    const { attempt } = await prepare();
    expect(await attempt("join", { account })).toMatchObject({ code, detail: expect.stringMatching(detail) });
  });
});

test("two agents cannot share an account, until the first has left", async () => {
  const { gateway, me, attempt, act, sent } = await joined();
  const other = await gateway.agent("other");
  const account = { username: "SCOUT", password: me.password };
  expect((await attempt("join", { account }, other)).code).toBe("conflict");
  expect(sent(LOGIN)).toHaveLength(1);
  await act("leave");
  expect((await attempt("join", { account }, other)).status).toBe("done");
});

test("a join cannot choose where the ship is", async () => {
  const { attempt } = await prepare();
  expect(await attempt("join", { at: { area: "wick" } })).toMatchObject({ code: "unsupported", field: "at" });
});

describe("close codes", () => {
  test.each([1000, 4002])("%i logs in and subscribes again", async (code) => {
    const { me, world, backOnline, names } = await joined();
    me.client.close(code, "");
    await backOnline(2);
    world.addPlayer("Latecomer");
    await expect.poll(() => names("person")).toEqual(["Latecomer"]);
  });

  test("4001 does not reconnect, until the agent joins again", async () => {
    const stage = await joined();
    const { me, avatar, sent, act } = stage;
    me.client.close(4001, "session_replaced");
    await expect
      .poll(avatar)
      .toMatchObject({ status: "failed", reason: expect.stringContaining("elsewhere") });
    await joinAnother(stage);
    expect(sent(LOGIN).map(({ payload }) => payload.username)).toEqual(["Scout", "Other"]);
    expect((await act("join")).avatar.status).toBe("online");
  });

  test("4003 makes every account wait as long as it says", async () => {
    const stage = await prepare();
    stage.sim.cappedFor = 300;
    expect(await stage.attempt("join")).toMatchObject({ code: "world_offline", retryAfter: 300 });
    stage.sim.cappedFor = undefined;
    expect((await joinAnother(stage)).retryAfter).toBeGreaterThan(200);
    expect(stage.sim.server.requests).toHaveLength(1);
  });
});

describe("the address's budget", () => {
  test("logins are counted across accounts", async () => {
    const stage = await joined({ settings: { perMinute: { ...FAST, logins: 1 } } });
    expect((await joinAnother(stage)).detail).toMatch(/rate limit is used up/);
    expect(stage.sent(LOGIN)).toHaveLength(1);
  });

  test("wrong passwords stop short of the game's five a minute", async () => {
    const { attempt, sent } = await prepare();
    const codes = [];
    for (let tries = 0; tries < 5; tries++)
      codes.push((await attempt("join", { account: { username: "Scout", password: "mistyped" } })).code);
    expect(codes).toEqual(["refused", "refused", "refused", "refused", "world_offline"]);
    expect(sent(LOGIN)).toHaveLength(4);
  });

  test("a blocked address sends nothing more, for any account", async () => {
    const stage = await joined();
    stage.sim.intercept("spacemolt_social/chat", ({ reply }) =>
      reply("error", { code: "ip_timed_out", message: "Blocked for 120 seconds" }),
    );
    expect((await stage.attempt("speak", { text: "Hi" })).code).toBe("rate_limited");
    const before = stage.sim.received.length;
    expect((await stage.attempt("commands/get_status")).retryAfter).toBeGreaterThan(60);
    expect((await joinAnother(stage)).retryAfter).toBeGreaterThan(60);
    expect(stage.sim.received).toHaveLength(before);
  });
});

test("a login that fails for a passing reason is tried again", async () => {
  const { sim, backOnline } = await joined();
  sim.intercept(LOGIN, ({ reply }) => reply("error", { code: "starting_up", message: "Not yet" }));
  sim.server.dropSockets();
  await backOnline(3);
});

test("in the sandbox any agent joins with {}, finds company, flies, and outlives the simulator", async () => {
  const start = async () => {
    const sandbox = closing(await startSandbox());
    const accounts = Object.fromEntries(ids.map((id) => [id, sandbox.accountFor(id)]));
    return { worlds: { space: { adapter: "spacemolt", ...sandbox.settings, accounts } } };
  };
  const ids = ["x", "an-agent-whose-id-is-far-too-long-for-a-username", "scout", "Scout"];
  const gateway = await testGateway([adapter], await start());
  const agents = await Promise.all(ids.map((id) => gateway.agent(id)));
  const joins = await Promise.all(agents.map((agent) => agent.act("space", "join")));
  const [agent] = agents;
  const { entities } = await agent.get("/v1/worlds/space/look");
  expect(entities.map(({ name }) => name)).toContain("Greeter - simulated");
  await agent.act("space", "speak", { text: "Bye" });
  await hears(agent, "Goodbye! This simulated world will be here for you.");
  expect((await agent.act("space", "move", { to: { area: "Tinder" } })).result.position.area).toBe("tinder");

  await gateway.restart(await start());
  await expect
    .poll(async () => (await agent.get("/v1/me")).avatars[0])
    .toMatchObject({ status: "online", entity: joins[0].result.entity.id });
});
