import { beforeEach, expect, test } from "vitest";
import { sharedStage } from "./support.js";

const stage = sharedStage();
const run = (name, input) => stage.scout.run(name, input);
const blockAt = (point) => stage.server.call("blockAt", point);

async function expectRefusal(name, input, code, words) {
  expect(await stage.scout.tryTo(name, input)).toMatchObject({
    code,
    detail: expect.stringContaining(words),
  });
}

beforeEach(async () => {
  await stage.put("Scout", [0, 5, 0]);
  await stage.put("Ann", [-6, 5, -6]);
  await stage.give({});
});

test("find_blocks lists the nearest first, by name or by its ending, and block_at names one", async () => {
  await stage.fill("iron_ore", [0, 2, 3]);
  await stage.fill("coal_ore", [-9, 5, 9]);
  expect((await run("find_blocks", { block: "ore" })).blocks).toEqual([
    { block: "iron_ore", x: 0, y: 2, z: 3, buried: true },
    { block: "coal_ore", x: -9, y: 5, z: 9 },
  ]);
  expect((await run("find_blocks", { block: "minecraft:coal_ore", radius: 5 })).blocks).toEqual([]);
  expect((await run("find_blocks", {})).kinds).toMatchObject({ iron_ore: 1, coal_ore: 1 });
  expect(await run("block_at", { x: -9, y: 5, z: 9 })).toMatchObject({
    block: "coal_ore",
    solid: true,
    harvestable: false,
  });
  await expectRefusal("find_blocks", { block: "diamonds" }, "not_found", "diamond_ore");
  await expectRefusal("block_at", { x: 900, y: 5, z: 0 }, "not_found", "Move nearer");
  await expectRefusal("collect", { block: "coal_ore" }, "refused", "wooden_pickaxe");
  await expectRefusal("collect", { block: "iron_ore" }, "not_found", '"spend"');
});

test("dig walks into reach first, and takes the best tool", async () => {
  await stage.fill("stone", [12, 5, 0]);
  await stage.give({ bread: 1, iron_pickaxe: 1 });
  expect(await run("dig", { x: 12, y: 5, z: 0 })).toEqual({ dug: "stone", x: 12, y: 5, z: 0 });
  expect(await blockAt([12, 5, 0])).toBe("air");
  expect((await stage.onServer("Scout")).x).toBeGreaterThan(8);
  expect((await stage.scout.look()).body.conditions).toContain("holding iron_pickaxe");
  await expectRefusal("dig", { x: 12, y: 5, z: 0 }, "not_found", "only air");
  await expectRefusal("dig", { x: 12, y: 0, z: 0 }, "refused", "bedrock");
});

test("a dig that the server undoes is refused", async () => {
  await stage.fill("dirt", [0, 5, -2]);
  await stage.server.call("protect", true);
  await expectRefusal("dig", { x: 0, y: 5, z: -2 }, "refused", "protected");
  await stage.server.call("protect", false);
  await stage.fill("air", [0, 5, -2]);
});

test("collect digs and picks up several, says why it stopped short, and place puts one back", async () => {
  await stage.fill("oak_log", [0, 5, 9], [0, 7, 9]);
  await stage.give({ diamond_axe: 1 });
  expect(await run("collect", { block: "log", count: 4 })).toEqual({
    dug: 3,
    gained: { oak_log: 3 },
    stopped: expect.stringContaining("No more log"),
  });
  expect(await run("place", { item: "oak_log", x: 9, y: 5, z: 9 })).toEqual({
    placed: "oak_log",
    x: 9,
    y: 5,
    z: 9,
    left: 2,
  });
  expect(await blockAt([9, 5, 9])).toBe("oak_log");
  expect((await stage.onServer("Scout")).x).toBeGreaterThan(5);
});

test("place steps out of its own way, and refuses what cannot work", async () => {
  await stage.give({ sandstone: 2, bread: 1 });
  await expectRefusal("place", { item: "stone", x: 2, y: 5, z: 0 }, "refused", "You have no stone");
  await expectRefusal("place", { item: "bread", x: 2, y: 5, z: 0 }, "invalid_request", "not a block");
  await expectRefusal("place", { item: "sandstone", x: 2, y: 4, z: 0 }, "conflict", "grass_block");
  await expectRefusal("place", { item: "sandstone", x: 2, y: 8, z: 0 }, "refused", "touches no solid block");
  await run("place", { item: "sandstone", x: 0, y: 5, z: 0 });
  expect(await blockAt([0, 5, 0])).toBe("sandstone");
  await stage.fill("air", [0, 5, 0]);
  await expectRefusal("place", { item: "sandstone", x: -6, y: 5, z: -6 }, "conflict", "Ann stands");
});

test("a new move cancels a command that is walking", async () => {
  await stage.fill("dirt", [30, 5, -9]);
  const digging = await stage.scout.client.post("/v1/worlds/mc/commands/dig?wait=0", { x: 30, y: 5, z: -9 });
  await expect.poll(async () => (await stage.scout.position()).x).toBeGreaterThan(1);
  expect((await stage.scout.act("move", { to: { x: 0, z: 0 } })).position).toMatchObject({ x: 0, z: 0 });
  expect((await stage.scout.client.get(`/v1/actions/${digging.id}`)).status).toBe("cancelled");
  expect(await blockAt([30, 5, -9])).toBe("dirt");
});

test("equip changes what is held, and attack walks up to a player and hurts them", async () => {
  await stage.give({ bread: 1, stick: 1, iron_sword: 1 });
  await run("equip", { item: "Iron Sword" });
  expect((await stage.scout.look()).body.conditions).toContain("holding iron_sword");
  await expectRefusal("equip", { item: "bread", slot: "head" }, "refused", "cannot be worn");
  await expectRefusal("attack", { target: "creeper" }, "not_found", "creeper");
  expect(await run("attack", { target: "ann", times: 2 })).toEqual({
    target: "Ann",
    swings: 2,
    killed: false,
  });
  expect((await stage.onServer("Ann")).health).toBe(18);
});

test("a mob is seen, and can be attacked by its type", async () => {
  await stage.server.call("summon", "zombie", [5, 5, -5]);
  const zombies = async () => (await stage.scout.look("type=zombie")).entities;
  await expect
    .poll(zombies)
    .toMatchObject([{ kind: "npc", props: { hostile: true }, position: { x: 5, z: -5 } }]);
  expect(await run("attack", { target: "zombie" })).toMatchObject({
    target: (await zombies())[0].id,
    swings: 1,
  });
});

test("use walks to a block and clicks it with the item", async () => {
  await stage.give({ stick: 1, torch: 1 });
  await expectRefusal("use", { at: { x: -9, y: 9, z: 2 } }, "not_found", "only air");
  expect(await run("use", { at: { x: -9, y: 4, z: 2 }, item: "torch" })).toMatchObject({
    used: "grass_block",
  });
  expect(await blockAt([-9, 5, 2])).toBe("torch");
});

test("recipe says what is missing, by the recipe that is nearest to hand", async () => {
  await stage.give({ birch_planks: 2, stick: 5 });
  expect(await run("recipe", { item: "wooden_pickaxe" })).toEqual({
    item: "wooden_pickaxe",
    makes: 1,
    needs: { birch_planks: 3, stick: 2 },
    missing: { birch_planks: 1 },
    needsTable: true,
  });
  expect(await run("recipe", { item: "stick", count: 5 })).toMatchObject({
    makes: 8,
    missing: { birch_planks: 2 },
  });
  await expectRefusal("recipe", { item: "dirt" }, "not_found", "cannot be crafted");
  await expectRefusal("recipe", { item: "constructor" }, "not_found", "no item");
});

// This server cannot run the commands below, so only what they check beforehand is tested.
test.each([
  ["craft", { item: "iron_pickaxe" }, "refused", "still need 3 iron_ingot"],
  ["craft", { item: "wooden_pickaxe" }, "not_found", "no crafting_table"],
  ["smelt", { item: "iron_ore" }, "refused", "You have no iron_ore"],
  ["smelt", { item: "sand" }, "refused", "You have no coal"],
  ["smelt", { item: "sand", fuel: "stick" }, "not_found", "no furnace"],
  ["eat", { item: "stick" }, "invalid_request", "not food"],
  ["eat", {}, "refused", "no safe food"],
  ["eat", { item: "rotten_flesh" }, "refused", "not hungry"],
  ["give", { to: "Ann", item: "stick", count: 3 }, "refused", "You have 2 stick, and need 3"],
  ["give", { to: "Nobody", item: "stick" }, "not_found", "Nobody"],
  ["drop", { item: "diamond" }, "refused", "You have no diamond"],
  ["chest", {}, "not_found", "no chest"],
  ["chest", { do: "take" }, "invalid_request", "item"],
  ["chest", { do: "put", item: "diamond" }, "refused", "You have no diamond"],
  ["chest", { at: { x: 0, y: 4, z: 0 } }, "not_found", "holds grass_block"],
])("%s %j is refused as %s", async (name, input, code, words) => {
  await stage.give({ oak_planks: 3, stick: 2, sand: 1, rotten_flesh: 1 });
  await expectRefusal(name, input, code, words);
});

test("sleep needs the night and a bed", async () => {
  await stage.server.call("setTime", 1000);
  await expectRefusal("sleep", {}, "refused", "only at night");
  await stage.server.call("setTime", 15_000);
  await expect.poll(async () => (await stage.scout.look()).body.conditions).toContain("night");
  await expectRefusal("sleep", {}, "not_found", "no bed");
});
