import { expect, test } from "vitest";
import { z } from "zod";
import rcTogether from "../../adapters/rc-together/index.js";
import { defineAdapter, WorldgateError } from "../../src/adapter/index.js";
import { FaultProxy } from "../../src/testing/proxy.js";
import { closing, testGateway } from "../support/gateway.js";
import { rcSettings } from "../support/rc.js";
import { at, attempt, joinedScriptedWorld, scriptedWorld, storeBytes } from "../support/scripted.js";

const account = { username: "pilot", password: "hunter2-hunter2" };
const avatarOf = async (client) => (await client.get("/v1/me")).avatars[0];
const joins = (script) => script.sent.filter(({ verb }) => verb === "join");

async function everythingShown(gateway) {
  const seen = [await gateway.admin.get("/v1/actions"), await gateway.admin.events(), gateway.logs];
  return JSON.stringify(seen) + storeBytes(gateway);
}

test("joining twice, even at once, makes one body", async () => {
  const { scout, script } = await scriptedWorld();
  const both = await Promise.all([scout.act("w", "join"), scout.act("w", "join")]);
  const third = await scout.act("w", "join", { name: "Other", at: { x: 4, y: 4 } });
  for (const { result } of [...both, third]) {
    expect(result.avatar).toMatchObject({ entity: "body-scout", name: "Scout", position: at(0, 0) });
  }
  expect(joins(script)).toHaveLength(1);
  expect((await scout.get("/v1/worlds/w/entities/body-scout")).agent).toBe("scout");
});

test("after leaving, verbs say to join first, and a restart brings nothing back", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  await scout.act("w", "leave");
  expect(script.view.get("body-scout")).toBeUndefined();
  const statuses = await scout.events("types=avatar.status");
  expect(statuses.map(({ data }) => data.status)).toEqual(["online", "offline"]);
  await gateway.restart();

  const replies = [
    await attempt(scout, "speak", { text: "hi" }),
    await attempt(scout, "leave"),
    await scout.request("GET", "/v1/worlds/w/look"),
  ];
  for (const { body } of replies) {
    expect(body).toMatchObject({ status: 409, code: "not_joined", detail: expect.stringContaining("Join") });
  }
});

test("an avatar comes back where it stood after a restart, past a passing failure", async () => {
  const { gateway, scout, script } = await scriptedWorld();
  await scout.act("w", "join", { account });
  await scout.act("w", "move", { to: { x: 3, y: 1 } });
  script.fail("join", new Error("the login server is busy"));
  await gateway.restart();

  await expect.poll(() => avatarOf(scout)).toMatchObject({ status: "online", position: at(3, 1) });
  expect(joins(script)).toMatchObject([{ resumed: false }, { resumed: true, account }]);
  expect(script.sent.map(({ verb }) => verb)).not.toContain("leave");
});

test("an avatar that the world turns away stays failed until it joins again", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  script.fail("join", new WorldgateError("refused", "Wrong password."));
  await gateway.restart();
  await expect.poll(() => avatarOf(scout)).toMatchObject({ status: "failed", reason: "Wrong password." });
  const { body } = await attempt(scout, "speak", { text: "hi" });
  expect(body).toMatchObject({
    code: "not_joined",
    detail: expect.stringMatching(/Wrong password.*Join again/),
  });

  await scout.act("w", "join", { account });
  expect(joins(script).at(-1).account).toEqual(account);
  expect((await scout.act("w", "speak", { text: "hi" })).status).toBe("done");
});

test("a leave that is answered after its deadline does not remove a later avatar", async () => {
  const { scout, script } = await joinedScriptedWorld({ settings: { timing: { actionMs: 300 } } });
  const leave = script.hold("leave");
  expect((await attempt(scout, "leave")).body.code).toBe("outcome_unknown");
  await scout.act("w", "leave");
  await scout.act("w", "join");
  leave.release();
  expect(await avatarOf(scout)).toMatchObject({ status: "online" });
});

test.each([
  ["the config", { accounts: { scout: account } }, {}],
  ["join", {}, { account }],
])("an account from %s reaches the adapter and nothing else", async (_source, settings, body) => {
  const { gateway, scout, script } = await scriptedWorld({ settings });
  await scout.act("w", "join", body);
  expect(joins(script)[0].account).toEqual(account);

  script.avatars.scout.view.native("login", { line: `LOGIN ${account.password}` });
  script.fail("speak", new Error(`bad session for ${account.password}`));
  script.fail("discover", new Error(`no list for ${account.password}`));
  const replies = [
    await attempt(scout, "speak", { text: "hi" }),
    await scout.request("GET", "/v1/worlds/w/commands"),
  ];
  expect(replies.map(({ body }) => body.detail)).toEqual([
    expect.stringContaining("bad session for [redacted]"),
    expect.stringContaining("no list for [redacted]"),
  ]);
  const shown = await everythingShown(gateway);
  expect(shown).toContain("LOGIN [redacted]");
  expect(shown).not.toContain(account.password);
});

test.each([
  ["a refusal", () => new WorldgateError("refused", `No: ${account.password}`, { native: account.password })],
  ["a crash", () => new Error(`No: ${account.password}`)],
])("a first join that ends in %s leaves no avatar and no password", async (_kind, makeError) => {
  const { gateway, scout, script } = await scriptedWorld();
  script.fail("join", makeError());
  expect((await attempt(scout, "join", { account })).body.detail).toContain("No: [redacted]");
  expect(await avatarOf(scout)).toBeUndefined();
  expect(await scout.events("types=avatar.status")).toEqual([]);
  expect(await everythingShown(gateway)).not.toContain(account.password);
});

test("a world that needs an account says where to put one", async () => {
  const adapter = defineAdapter({
    name: "members",
    settings: z.strictObject({}),
    account: z.strictObject({ token: z.string() }),
    create: () => ({ join: async (avatar) => avatar.claim("the-one-body") }),
  });
  const gateway = await testGateway([adapter], { worlds: { w: { adapter: "members" } } });
  const [scout, ada] = [await gateway.agent("scout"), await gateway.agent("ada")];
  const { body } = await attempt(scout, "join");
  expect(body).toMatchObject({ status: 400, field: "account" });
  expect(body.detail).toMatch(/worlds\.w\.accounts\.scout.*\{token\}/);

  await scout.act("w", "join", { account: { token: "shared" } });
  expect((await attempt(ada, "join", { account: { token: "shared" } })).body.code).toBe("conflict");
  expect(await avatarOf(scout)).toMatchObject({ status: "online", entity: "the-one-body" });
});

test("worlds that are unreachable, hang or throw keep nothing else from starting", async () => {
  const proxy = closing(await FaultProxy.start(0));
  proxy.refusing = true;
  const creators = {
    hangs: () => new Promise(() => {}),
    throws: () => Promise.reject(new Error("no driver")),
    works: () => ({ join: async (avatar) => avatar.claim("me") }),
  };
  const adapters = Object.entries(creators).map(([name, create]) =>
    defineAdapter({ name, settings: z.strictObject({}), create }),
  );
  const worlds = Object.fromEntries(adapters.map(({ name }) => [name, { adapter: name }]));
  const w = rcSettings({ url: proxy.url, appId: "app", appSecret: "app-secret" });
  const gateway = await testGateway([rcTogether, ...adapters], { worlds: { ...worlds, w } });
  const scout = await gateway.agent("scout");

  expect((await scout.act("works", "join")).status).toBe("done");
  expect(await scout.get("/readyz")).toEqual({ status: "ok" });
  expect((await gateway.worldIs("throws", "offline")).reason).toContain("no driver");
  const reply = await attempt(scout, "join");
  expect(reply.body).toMatchObject({ status: 503, code: "world_offline" });
  expect(reply.headers.get("retry-after")).toBe("2");
});

test("where leaving sends nothing, an avatar that is offline can still leave", async () => {
  const { script, scout } = await joinedScriptedWorld({ driver: { leave: undefined } });
  script.avatars.scout.setStatus("offline", "Out of the game");
  await scout.act("w", "leave");
  expect((await scout.get("/v1/me")).avatars).toEqual([]);
});
