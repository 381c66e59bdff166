import { expect, test } from "vitest";
import { accountOf, at, NO_POLLS, refusal, setUp } from "./support.js";

const REST = /action\/rest$/;

test.each([-3_600_000, 3_600_000])("cooldowns hold with the game's clock off by %i ms", async (skewMs) => {
  const statuses = new Set();
  const { run, move, hero, realm, gateway, online, sent } = await setUp({
    simulator: { skewMs, speed: 200, onReply: ({ status }) => statuses.add(status) },
  });
  await move(at(-2, 0, "underground"));
  await run("gather");
  await run("gather");
  await gateway.stop();
  // `cooldown` is the last one's length, and must not be counted down.
  hero.cooldown = { seconds: 9999, endsAt: realm.now() + 400 };
  await gateway.restart();
  await online();
  await run("rest");
  expect(sent(/^POST/)).toHaveLength(6);
  expect([...statuses]).toEqual([200]);
});

test.each([
  ["its message", refusal(499, "Character in cooldown: 321.5 seconds left.")],
  ["a number", refusal(499, "Wait.", { cooldown: 321.5 })],
  ["an object", refusal(499, "Wait.", { cooldown: { remaining_seconds: 321.5 } })],
  ["the character", refusal(499)],
])("after a 499 the wait is taken from %s", async (source, reply) => {
  const { server, attempt, action, hero, realm, sent } = await setUp({ settings: NO_POLLS });
  if (source === "the character") hero.cooldown.endsAt = realm.now() + 321_500;
  server.failNext(REST, reply);
  const { id } = await attempt("commands/rest?wait=0");
  await expect.poll(async () => (await action(id)).progress?.cooldownSeconds).toBeGreaterThan(300);
  expect((await action(id)).progress.cooldownSeconds).toBeLessThan(322);
  expect(sent(REST)).toHaveLength(1);
});

test("what the game only put off is tried again, within bounds", async () => {
  const { server, run, attempt, sent } = await setUp();
  for (const code of [429, 486, 461, 436, 499]) server.failNext(REST, refusal(code));
  expect(await run("rest")).toMatchObject({ hp_restored: 0 });
  for (let count = 0; count < 5; count++) server.failNext(REST, refusal(486));
  expect(await attempt("commands/rest")).toMatchObject({ code: "refused", native: 486 });
  expect(sent(REST)).toHaveLength(11);
});

test("a long Retry-After holds back every account", async () => {
  const { server, attempt, realm, gateway, sent } = await setUp();
  const other = await gateway.agent("other");
  await other.act("mmo", "join", { account: accountOf(realm.addHero("Other")) });
  server.failNext(REST, { ...refusal(429), headers: { "retry-after": "600" } });
  expect(await attempt("commands/rest")).toMatchObject({ code: "rate_limited" });
  expect((await other.request("POST", "/v1/worlds/mmo/commands/rest", {})).body.code).toBe("rate_limited");
  expect(sent(REST)).toHaveLength(1);
});

test("a reply that shows the budget used up holds back the next request", async () => {
  const { server, run, attempt, sent } = await setUp({
    simulator: { limitSpeed: 1 },
    settings: { ...NO_POLLS, rateScale: 1 },
  });
  server.failNext("/my/bank", {
    status: 200,
    body: { data: {} },
    headers: { "x-ratelimit-remaining-hour": "0" },
  });
  await run("bank");
  expect(await attempt("commands/bank")).toMatchObject({ code: "rate_limited" });
  expect(sent(/my\/bank/)).toHaveLength(1);
});

test("at live rates, a crowd's reads are spaced and eager polling keeps to its share", async () => {
  const statuses = new Set();
  const { realm, gateway, sent } = await setUp({
    simulator: { limitSpeed: 1, onReply: ({ status }) => statuses.add(status) },
    settings: { rateScale: 1, pollMs: 10 },
  });
  await Promise.all(
    ["one", "two", "three", "four", "five", "six"].map(async (name) =>
      (await gateway.agent(name)).act("mmo", "join", { account: accountOf(realm.addHero(name)) }),
    ),
  );
  expect([...statuses]).toEqual([200]);
  expect(sent(/characters\/active/).length).toBeLessThanOrEqual(2);
});
