import fc from "fast-check";
import { expect, test } from "vitest";
import { joinedScriptedWorld } from "../support/scripted.js";

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const coordinate = fc.oneof(
  { weight: 4, arbitrary: fc.integer({ min: -48, max: 48 }).map((quarters) => quarters / 4) },
  { weight: 4, arbitrary: fc.integer({ min: -70, max: 70 }) },
  // These fall in buckets that share a key with those around the origin.
  { weight: 1, arbitrary: fc.constantFrom(262_144, -262_144) },
);
const area = fc.constantFrom("main", "main", "main", "attic");
const position = fc.record({ area, x: maybe(coordinate), y: maybe(coordinate) });
const entity = fc.record({
  id: fc.integer({ min: 0, max: 150 }).map(String),
  kind: fc.constantFrom("person", "object", "zone"),
  type: fc.constant("any"),
  position: maybe(position),
  areas: fc.option(fc.array(area, { maxLength: 2 }), { nil: undefined, freq: 2 }),
});
const entities = fc.uniqueArray(entity, { selector: ({ id }) => id, maxLength: 120, size: "max" });
const query = fc.record({
  radius: maybe(fc.integer({ min: 0, max: 60 }).map((halves) => halves / 2)),
  kind: fc.constantFrom(undefined, undefined, "person", "object,zone"),
  limit: fc.integer({ min: 1, max: 40 }),
});

function bruteForce(shared, own, from, { radius = Infinity, kind }) {
  const distanceTo = ({ position: to }) =>
    to?.area !== from.area || [to.x, to.y, from.x, from.y].includes(undefined)
      ? Infinity
      : Math.sqrt((to.x - from.x) ** 2 + (to.y - from.y) ** 2);
  const compare = (a, b) => (a === b ? 0 : a < b ? -1 : 1);
  return [...new Map([...shared, ...own].map((each) => [each.id, each])).values()]
    .filter((each) => each.position?.area === from.area || each.areas?.includes(from.area))
    .filter((each) => !kind || kind.includes(each.kind))
    .filter((each) => distanceTo(each) <= radius || distanceTo(each) === Infinity)
    .sort(
      (a, b) =>
        compare(distanceTo(a), distanceTo(b)) ||
        compare(a.kind !== "person", b.kind !== "person") ||
        compare(a.id, b.id),
    )
    .map(({ id }) => id);
}

test("look's order and total equal a brute-force search of the shared and private views", async () => {
  const { scout, script } = await joinedScriptedWorld();
  // The views carry over from run to run, so each snapshot also moves and removes entities.
  const property = fc.asyncProperty(entities, entities, position, query, async (shared, own, from, asked) => {
    script.view.snapshot([...shared, { id: "body-scout", kind: "bot", type: "avatar", position: from }]);
    script.avatars.scout.view.snapshot(own);
    const search = new URLSearchParams(Object.entries(asked).filter(([, value]) => value !== undefined));
    const picture = await scout.get(`/v1/worlds/w/look?${search}`);
    const expected = bruteForce(shared, own, from, asked);
    expect(picture.entities.map(({ id }) => id)).toEqual(expected.slice(0, asked.limit));
    expect(picture.total).toBe(expected.length);
  });
  await fc.assert(property, { seed: 20_240_607, numRuns: 120 });
});
