import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import type { Body } from "../model/body.js";
import type { WorldEvent } from "../model/event.js";
import { GROUND } from "../model/terrain.js";
import type { Harness, JoinedAgent } from "./contract-harness.js";

function includes(body: Body, { vitals = {}, inventory = [], conditions = [] }: Partial<Body>): boolean {
  return (
    Object.entries(vitals).every(([name, vital]) =>
      isDeepStrictEqual({ ...body.vitals[name], ...vital }, body.vitals[name]),
    ) &&
    inventory.every(({ item, count }) =>
      body.inventory.some((held) => held.item === item && held.count === count),
    ) &&
    conditions.every((condition) => body.conditions.includes(condition))
  );
}

/** Checks that the first look includes the body, and that the body follows changes in the world. */
export async function checkBody(harness: Harness): Promise<void> {
  const alpha = await harness.join();
  const { body: before } = await harness.look(alpha);
  if (!harness.world.changeBody)
    return assert.ok(!before, "the contract world needs changeBody(), since look has a body");
  assert.ok(before, "look has no body");
  const expected = await harness.world.changeBody(alpha);
  assert.ok(!includes(before, expected), "changeBody() changed nothing");
  await harness.wait("the body to show the change", async () => {
    const { body } = await harness.look(alpha);
    return body && includes(body, expected);
  });
}

/** Checks that a notice arrives once, and only for its own avatar. */
export async function checkNotice(harness: Harness): Promise<void> {
  const alpha = await harness.join("alpha");
  if (!harness.world.causeNotice) return;
  const beta = await harness.join("beta");
  const name = await harness.world.causeNotice(alpha);
  const noticesOf = async ({ client }: JoinedAgent): Promise<WorldEvent[]> =>
    (await client.events("types=notice")).filter(({ type, data }) => type === "notice" && data.name === name);
  await harness.wait(`the notice "${name}"`, async () => (await noticesOf(alpha)).length);
  for (const joined of [alpha, beta]) await harness.expectNoticed(joined);
  assert.equal((await noticesOf(alpha)).length, 1, "the notice came more than once");
  assert.deepEqual(await noticesOf(beta), [], "one avatar's notice reached the other");
}

/** Checks that the terrain in a look matches the world's own ground. */
export async function checkTerrain(harness: Harness): Promise<void> {
  const alpha = await harness.join();
  const look = (): ReturnType<Harness["look"]> => harness.look(alpha, "&terrain=true&radius=32");
  if (!harness.world.groundNear) {
    return assert.ok(
      !(await look()).terrain,
      "the contract world needs groundNear(), since look has terrain",
    );
  }
  const cells = await harness.world.groundNear(alpha);
  assert.ok(cells.length > 0, "groundNear() names no cell");
  await harness.wait("the terrain to agree with the world", async () => {
    const { terrain } = await look();
    return (
      terrain &&
      cells.every(
        ({ x, y, ground }) => terrain.rows[y - terrain.y]?.[x - terrain.x] === GROUND[ground].symbol,
      )
    );
  });
}
