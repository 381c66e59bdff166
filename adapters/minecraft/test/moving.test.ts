import { beforeEach, expect, test } from "vitest";
import { sharedStage } from "./support.js";

const stage = sharedStage();
const at = (x, y, z) => ({ area: "overworld", x, y, z });
const gap = (a, b) => Math.hypot(a.x - b.x, a.y - b.y, a.z - b.z);

/** A closed room with one free block inside. */
async function cell(block, [x, z]) {
  await stage.fill(block, [x - 1, 5, z - 1], [x + 1, 7, z + 1]);
  await stage.fill("air", [x, 5, z], [x, 6, z]);
}

beforeEach(async () => {
  await stage.put("Scout", [0, 5, 0]);
  await stage.give({});
});

test("a move goes around a wall, leaves it standing, and ends where the server has the player", async () => {
  await stage.fill("dirt", [3, 5, -3], [3, 7, 3]);
  await stage.give({ dirt: 10 });
  expect(await stage.scout.act("move", { to: { x: 6, z: 0 } })).toEqual({
    position: at(6, 5, 0),
    confirmed: false,
  });
  expect(gap(await stage.onServer("Scout"), { x: 6.5, y: 5, z: 0.5 })).toBeLessThan(0.5);
  expect(await stage.server.call("blockAt", [3, 5, 0])).toBe("dirt");
  expect((await stage.scout.look()).body.inventory).toEqual([{ item: "dirt", count: 10 }]);
  await stage.fill("air", [3, 5, -3], [3, 7, 3]);
});

test("a move climbs steps, and the ground is then shown from the new height", async () => {
  for (const step of [0, 1, 2, 3]) await stage.fill("stone", [-3 - step, 5, 0], [-3 - step, 5 + step, 0]);
  const row = async () => (await stage.scout.look("terrain=true&radius=6")).terrain.rows[6];
  await expect.poll(row).toBe("###..........");
  expect((await stage.scout.run("heights", { radius: 6 })).rows[6]).toBe("9 8 7 6 5 5 5 5 5 5 5 5 5");
  expect((await stage.scout.act("move", { to: { x: -6, y: 9, z: 0 } })).position).toEqual(at(-6, 9, 0));
  await expect.poll(row).toBe("!!!!!!....!!!");
});

test("without spend a move neither digs nor builds, and with it does both", async () => {
  await cell("dirt", [0, 8]);
  await stage.put("Scout", [0, 5, 8]);
  await stage.give({ cobblestone: 8 });
  const out = { to: { x: 0, y: 5, z: 11 } };
  const refusal = await stage.scout.attempt("move", out);
  expect(refusal).toMatchObject({ code: "unreachable", detail: expect.stringContaining('"spend"') });
  expect((await stage.scout.act("move", { ...out, spend: true, dryRun: true })).route.costs).toEqual({
    dug: 2,
  });
  expect(await stage.server.call("blockAt", [0, 5, 9])).toBe("dirt");

  expect((await stage.scout.act("move", { ...out, spend: true })).position).toEqual(at(0, 5, 11));
  expect(await stage.server.call("blockAt", [0, 5, 9])).toBe("air");

  for (const z of [14, 20]) await stage.fill("stone", [0, 9, z]);
  await stage.put("Scout", [0, 10, 14]);
  await stage.give({ cobblestone: 8 });
  const across = { to: { x: 0, y: 10, z: 20 } };
  expect((await stage.scout.attempt("move", across)).code).toBe("unreachable");
  expect((await stage.scout.look()).body.inventory).toEqual([{ item: "cobblestone", count: 8 }]);
  await stage.put("Scout", [0, 10, 14]);
  expect((await stage.scout.act("move", { ...across, spend: true })).position).toEqual(at(0, 10, 20));
  expect(await stage.server.call("blockAt", [0, 9, 15])).toBe("cobblestone");
});

test("a closed door stops a move, and an open one does not", async () => {
  await cell("stone", [-8, -8]);
  await stage.put("Scout", [-8, 5, -8]);
  const [closed, open] = [3, 1];
  const hang = async (state) => {
    await stage.fill("oak_door", [-8, 6, -7], undefined, state);
    await stage.fill("oak_door", [-8, 5, -7], undefined, 8 + state);
    const isOpen = async () => (await stage.scout.run("block_at", { x: -8, y: 5, z: -7 })).properties.open;
    await expect.poll(isOpen).toBe(state === open);
  };
  await hang(closed);
  await expect
    .poll(async () => (await stage.scout.look("terrain=true&radius=1")).terrain.rows)
    .toEqual(["###", "#.#", "#=#"]);
  expect((await stage.scout.attempt("move", { to: { x: -8, z: -4 } })).code).toBe("unreachable");
  await hang(open);
  expect((await stage.scout.act("move", { to: { x: -8, z: -4 } })).position).toEqual(at(-8, 5, -4));
});

test("a move that the server keeps undoing fails as stuck", async () => {
  await stage.server.call("freeze", "Scout", true);
  const failure = await stage.scout.attempt("move", { to: { x: 10, z: 0 } });
  await stage.server.call("freeze", "Scout", false);
  expect(failure).toMatchObject({
    code: "unreachable",
    detail: expect.stringMatching(/^You are stuck at \(0, \d, 0\), 10 blocks/),
  });
});

test("a journey goes on past the chunks that were loaded when it began", async () => {
  expect((await stage.scout.tryTo("block_at", { x: 0, y: 4, z: -80 })).code).toBe("not_found");
  expect((await stage.scout.act("move", { to: { x: 0, z: -80 } })).position).toEqual(at(0, 5, -80));
});

test("an avatar follows a walking person until a new move cancels that", async () => {
  await stage.put("Ann", [4, 5, -4]);
  const following = await stage.scout.client.post("/v1/worlds/mc/move?wait=0", {
    to: { entity: "Ann" },
    follow: true,
  });
  await stage.ann.look(-Math.PI / 2, 0, true);
  stage.ann.setControlState("forward", true);
  await expect.poll(() => stage.ann.entity.position.x).toBeGreaterThan(16);
  stage.ann.clearControlStates();
  await expect
    .poll(async () => gap(await stage.onServer("Scout"), await stage.onServer("Ann")))
    .toBeLessThan(3);
  await stage.scout.act("move", { to: { x: 12, z: 0 } });
  expect((await stage.scout.client.get(`/v1/actions/${following.id}`)).status).toBe("cancelled");
});

test("a walk makes at most five events a second", async () => {
  const events = await stage.scout.watch("types=entity.*&own=true");
  const began = performance.now();
  await stage.scout.act("move", { to: { x: 15, z: 4 } });
  const seconds = (performance.now() - began) / 1000;
  const { length } = (await events()).filter(({ entity }) => entity.id === "Scout");
  expect(length).toBeGreaterThan(3);
  expect(length).toBeLessThanOrEqual(Math.ceil(5 * seconds));
});

test("a dimension is an area, which only a portal leads to", async () => {
  const refusal = await stage.scout.attempt("move", { to: { area: "the_nether" } });
  expect(refusal).toMatchObject({ code: "unreachable", detail: expect.stringContaining("portal") });
  await stage.server.call("sendToNether", "Scout");
  await expect.poll(async () => (await stage.scout.position()).area).toMatch(/nether/);
  expect((await stage.scout.look()).entities).toEqual([]);
});
