import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import type { Body } from "../model/body.js";
import type { WorldEvent } from "../model/event.js";
import { GROUND } from "../model/terrain.js";
import type { Member, Trial } from "./contract-trial.js";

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

/** The body is there from the first look, and follows the world. */
export async function checkBody(trial: Trial): Promise<void> {
  const alpha = await trial.join();
  const { body: before } = await trial.look(alpha);
  if (!trial.world.changeBody)
    return assert.ok(!before, "the contract world needs changeBody(), since look has a body");
  assert.ok(before, "look has no body");
  const expected = await trial.world.changeBody(alpha);
  assert.ok(!includes(before, expected), "changeBody() changed nothing");
  await trial.wait("the body to show the change", async () => {
    const { body } = await trial.look(alpha);
    return body && includes(body, expected);
  });
}

/** A notice comes once, and to its avatar alone. */
export async function checkNotice(trial: Trial): Promise<void> {
  const alpha = await trial.join("alpha");
  if (!trial.world.causeNotice) return;
  const beta = await trial.join("beta");
  const name = await trial.world.causeNotice(alpha);
  const noticesOf = async ({ client }: Member): Promise<WorldEvent[]> =>
    (await client.events("types=notice")).filter(({ type, data }) => type === "notice" && data.name === name);
  await trial.wait(`the notice "${name}"`, async () => (await noticesOf(alpha)).length);
  for (const member of [alpha, beta]) await trial.expectNoticed(member);
  assert.equal((await noticesOf(alpha)).length, 1, "the notice came more than once");
  assert.deepEqual(await noticesOf(beta), [], "one avatar's notice reached the other");
}

/** The terrain has the ground that the world has. */
export async function checkTerrain(trial: Trial): Promise<void> {
  const alpha = await trial.join();
  const look = (): ReturnType<Trial["look"]> => trial.look(alpha, "&terrain=true&radius=32");
  if (!trial.world.groundNear) {
    return assert.ok(
      !(await look()).terrain,
      "the contract world needs groundNear(), since look has terrain",
    );
  }
  const cells = await trial.world.groundNear(alpha);
  assert.ok(cells.length > 0, "groundNear() names no cell");
  await trial.wait("the terrain to agree with the world", async () => {
    const { terrain } = await look();
    return (
      terrain &&
      cells.every(
        ({ x, y, ground }) => terrain.rows[y - terrain.y]?.[x - terrain.x] === GROUND[ground].symbol,
      )
    );
  });
}
