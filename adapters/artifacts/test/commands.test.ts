import { expect, test } from "vitest";
import { accountOf, at, FROZEN, NO_POLLS, setUp } from "./support.js";
import { tour } from "./tour.js";

test("every command works, and there are no others", async () => {
  const world = await setUp();
  const { commands } = await world.scout.get("/v1/worlds/mmo/commands");
  expect(await tour(world)).toEqual(commands.map(({ name }) => name).sort());
  for (const { name, schema } of commands)
    expect([name, schema.type]).toEqual([expect.stringMatching(/^\w+$/), "object"]);
});

test("account routes, raw movement, speech and bad input are refused before anything is sent", async () => {
  const { attempt, sent } = await setUp();
  for (const name of ["change_password", "buy_gems", "token", "transition"]) {
    expect((await attempt(`commands/${name}`)).code).toBe("not_found");
  }
  expect((await attempt("speak", { text: "Hello" })).code).toBe("unsupported");
  for (const [name, input, field] of [
    ["claim_item", { id: "a/b" }, "id"],
    ["item", { code: ".." }, "code"],
    ["equip", { slot: "weapon" }, "code"],
    ["equip", { code: "ash_club", slot: "hat" }, "slot"],
    ["unequip", { slot: "weapon", items: [{ slot: "boots" }] }, "items"],
    ["bank_deposit", { all: true, quantity: 2 }, "all"],
    ["bank_deposit", {}, "code"],
    ["craft", { code: "ash_club", quantity: 0 }, "quantity"],
  ]) {
    expect(await attempt(`commands/${name}`, input)).toMatchObject({ code: "invalid_request", field });
  }
  expect(sent(/^POST|items\/|claim/)).toEqual([]);
});

test("a refusal has the game's code and advice, and is not retried", async () => {
  const { attempt, move, sent, realm, hero } = await setUp();
  expect(await attempt("commands/gather")).toMatchObject({
    code: "refused",
    native: 598,
    detail: expect.stringContaining("Move onto a tile"),
  });
  await move({ entity: "chicken" });
  realm.addHero("Twin", hero.account).at = hero.at;
  expect(await attempt("commands/fight", { participants: ["Twin"] })).toMatchObject({ native: 486 });
  expect(sent(/gathering|fight/)).toHaveLength(2);
});

test("a group fight updates each avatar in it, and a defeat shows where it ends", async () => {
  const { run, realm, hero, gateway } = await setUp({
    settings: NO_POLLS,
    prepare: ({ hero, tile }) => (hero.at = tile(6, -2)),
  });
  const twin = realm.addHero("Twin", hero.account);
  twin.at = hero.at;
  const other = await gateway.agent("other");
  await other.act("mmo", "join", { account: accountOf(twin) });
  await run("fight", { participants: ["Twin"] });
  expect((await other.get("/v1/worlds/mmo/look")).self.props.inventory).toEqual({ feather: 1 });
  expect(await run("fight")).toMatchObject({ fight: { result: "loss" }, position: at(0, 0) });
});

test("a lost reply is unknown, is not resent, and look shows what happened", async () => {
  const { attempt, move, server, look, sent } = await setUp({ settings: NO_POLLS });
  await move({ entity: "ash_tree" });
  server.loseNextReply(/gathering/);
  expect((await attempt("commands/gather")).code).toBe("outcome_unknown");
  expect((await look()).self.props.inventory).toEqual({ ash_wood: 1 });
  expect(sent(/gathering/)).toHaveLength(1);
});

test("a command returns as its cooldown begins, and look-ups do not wait for it", async () => {
  const { run, realm } = await setUp();
  realm.speed = FROZEN;
  expect((await run("rest")).cooldownSeconds).toBe(300);
  expect((await run("item", { code: "apple" })).type).toBe("consumable");
});

test("a renamed character is still the avatar after a lost reply and a restart", async () => {
  const { attempt, server, gateway, online, look, move } = await setUp();
  server.loseNextReply(/rename/);
  await attempt("commands/rename", { name: "Ranger" });
  expect((await look()).self).toMatchObject({ id: "Ranger", agent: "scout" });
  await gateway.restart();
  await online();
  await move(at(1, 0));
  expect((await look()).self).toMatchObject({ id: "Ranger", position: at(1, 0) });
});
