import { expect, test } from "vitest";
import { at, NO_POLLS, refusal, setUp } from "./support.js";

const page = (...data) => ({ status: 200, body: { data } });

test("a character that cannot be read once is not taken for deleted", async () => {
  const { server, hero, scout, look } = await setUp();
  server.failNext("/my/characters", page({ ...hero.sheet(), gold: null }));
  hero.gold = 7;
  await expect.poll(async () => (await look()).body?.vitals.money.value).toBe(7);
  expect((await scout.get("/v1/me")).avatars[0].status).toBe("online");
});

test("an odd inventory row or fellow fighter does not spoil an action's reply", async () => {
  const { server, hero, realm, run } = await setUp({ settings: NO_POLLS });
  const inventory = [{ code: null }, { code: "apple", quantity: 2 }];
  const cooldown = { started_at: realm.timestamp(), expiration: realm.timestamp() };
  const characters = [{ name: "Twin" }, { ...hero.sheet(), inventory }];
  server.failNext(/fight/, { status: 200, body: { data: { cooldown, characters, fight: {} } } });
  expect((await run("fight")).character.inventory).toEqual({ apple: 2 });
});

test("one catalogue that fails leaves the others, and a raid shows its monster", async () => {
  const { scout } = await setUp({
    settings: NO_POLLS,
    prepare({ server, tile }) {
      server.failNext("/items", refusal(500));
      tile(2, 0).interactions.content = { type: "raid", code: "marsh_siege" };
    },
  });
  const text = await scout.get("/v1/worlds/mmo/look?format=text");
  expect(text).toMatch(/"chicken".*fight: level 1,/);
  expect(text).toMatch(/"marsh_siege".*fight: level 20,/);
});

test("achievements that cannot be read do not stop a join", async () => {
  const { move } = await setUp({
    prepare({ server, hero, tile }) {
      server.failNext(/achievements/, refusal(500));
      hero.account.achievements.add("islander");
      hero.at = tile(5, 2);
    },
  });
  expect((await move(at(6, 2))).position).toEqual(at(6, 2));
});

test("an achievement that the socket announces opens a shortcut", async () => {
  const { move, realm, hero, scout } = await setUp({
    socket: true,
    prepare({ tile }) {
      tile(1, 0).access.conditions = [{ code: "scout", operator: "achievement_unlocked", value: 1 }];
    },
  });
  const seconds = async () => (await move(at(2, 0), { dryRun: true })).route.seconds;
  expect(await seconds()).toBe(20);
  hero.account.achievements.add("scout");
  realm.publish("achievement_unlocked", { code: "scout" });
  await scout.event("types=native", ({ data }) => data.name === "achievement_unlocked");
  expect(await seconds()).toBe(10);
});

test("active effects are conditions of the body", async () => {
  const { look } = await setUp({ prepare: ({ hero }) => hero.effects.push({ code: "boost_hp", value: 5 }) });
  expect((await look()).body.conditions).toEqual(["effect:boost_hp"]);
});
