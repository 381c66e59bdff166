import { expect, test } from "vitest";
import { accountOf, at, FROZEN, NO_POLLS, refusal, setUp } from "./support.js";

const notices = async (client) => (await client.events("types=notice")).map(({ data }) => data.name);
const lookAsText = (scout, query = "") => scout.get(`/v1/worlds/mmo/look?format=text&${query}`);

test("the body follows each action at once, and shows the cooldown and the task", async () => {
  const { run, move, look, realm } = await setUp({ settings: NO_POLLS });
  await move({ entity: "monsters" });
  await run("task_new");
  await move({ entity: "chicken" });
  expect((await look()).body.conditions).toEqual(["task:chicken"]);
  realm.speed = FROZEN;
  await run("fight");
  expect((await look()).body).toEqual({
    vitals: {
      health: { value: 110, max: 120 },
      level: { value: 1 },
      xp: { value: 10, max: 150 },
      money: { value: 105 },
      load: { value: 1, max: 100 },
      task: { value: 1, max: 2 },
    },
    inventory: [{ item: "feather", count: 1 }],
    conditions: ["cooldown", "task:chicken"],
  });
});

test("a defeat is a notice for each avatar that fought", async () => {
  const { run, realm, hero, gateway, scout } = await setUp({
    prepare: ({ hero, tile }) => Object.assign(hero, { at: tile(6, -2), hp: 5 }),
  });
  const twin = realm.addHero("Twin", hero.account);
  twin.at = hero.at;
  const other = await gateway.agent("other");
  await other.act("mmo", "join", { account: accountOf(twin) });
  await run("fight", { participants: ["Twin"] });
  expect([await notices(scout), await notices(other)]).toEqual([["death"], ["death"]]);
  expect((await scout.event("types=notice")).data.text).toMatch(/marsh_king.*\(0, 0\) with 1 hp/);
});

test("a full inventory is told once, and stops an interruptible plan", async () => {
  const { attempt, run, scout, hero } = await setUp({ prepare: ({ hero }) => hero.bag.set("apple", 98) });
  const steps = [{ move: { to: { entity: "ash_tree" } } }, { command: "gather", times: 9 }];
  expect(JSON.stringify(await attempt("plan", { steps, interruptible: true }))).toContain("You got a notice");
  await run("rest");
  expect([hero.bag.get("ash_wood"), await notices(scout)]).toEqual([2, ["inventory_full"]]);
});

test("a pending item is a notice, and still a native event", async () => {
  const { realm, hero, scout } = await setUp({ socket: true });
  realm.publish("pending_item_received", { id: "p1" }, hero.account);
  await scout.event("types=native", ({ data }) => data.name === "pending_item_received");
  expect(await scout.events("types=notice")).toMatchObject([
    { data: { name: "item_waiting", text: expect.stringContaining('{"id":"p1"}') } },
  ]);
});

test("one text look says what to run where", async () => {
  const text = await lookAsText((await setUp()).scout);
  expect(text).toMatch(/"ash_tree".*gather: ash_wood \(woodcutting 1\)/);
  expect(text).toMatch(/"weaponcrafting".*craft: ash_club from 2 ash_wood/);
  expect(text).toMatch(/"chicken".*fight: level 1, 60 hp, drops feather/);
  expect(text).toMatch(/"pedlar".*npc_buy: apple 2.*npc_sell: apple 1, feather 3/);
  expect(text).toMatch(/"bank".*bank_deposit/);
});

test("without the catalogue the world stays online, and a later poll reads it", async () => {
  const { server, gateway, scout, online } = await setUp();
  await gateway.stop();
  server.failNext("/resources", refusal(404));
  await gateway.restart();
  await online();
  await expect.poll(() => lookAsText(scout)).toContain("gather: ash_wood");
  expect(JSON.stringify(gateway.logs)).toContain("could not read the catalogue");
});

test.each([
  ["chicken", at(-2, 2)],
  ["Chick", at(-2, 2)],
  ["King of the", at(3, 1, "underground")],
  ["Chic", at(2, 0)],
])("from the south-west, %s leads to %o", async (entity, position) => {
  const { move } = await setUp({
    prepare({ realm, hero, tile }) {
      hero.at = tile(-2, 1);
      hero.bag.set("vault_key", 1);
      realm.addHero("Chic").at = tile(2, 0);
    },
  });
  expect((await move({ entity }, { spend: true })).position).toEqual(position);
});

test("looking at a code that several tiles have shows the closest", async () => {
  const { scout } = await setUp();
  expect(await lookAsText(scout, "entity=chicken")).toMatch(/at \(1, 0\) in overworld\n.*fight: level 1/);
});
