import fc from "fast-check";
import { expect, test } from "vitest";
import { stage } from "./stage.js";

const asJson = (value) => JSON.parse(JSON.stringify(value));
const mostly = (usual, ...others) =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 12 }, fc.constantFrom(...others));

async function movesAfter(gateway, cursor) {
  const moves = [];
  for (let after = cursor; ; ) {
    const { events, next } = await gateway.admin.get(
      `/v1/events?types=entity.moved&limit=500&after=${after}`,
    );
    if (events.length === 0) return moves;
    moves.push(...events.map(({ data }) => data));
    after = next;
  }
}

test("every move shows the entity as it was then, whatever else has changed", async () => {
  const { gateway, views, cursor } = await stage();
  const coordinate = fc.oneof({ arbitrary: fc.nat(9), weight: 12 }, fc.constantFrom(undefined, -1.5, 1e21));
  const report = fc.record({
    gone: mostly(false, true),
    id: fc.constantFrom("ada", 'b"ob'),
    kind: mostly("person", "bot"),
    type: mostly("user", "guest"),
    name: mostly("Ada ✨", undefined, "\\\n"),
    areas: mostly(undefined, ["den"]),
    props: mostly({ mood: "fine" }, {}, { mood: null }, { mood: "fine", hat: 1 }, { bag: ["key"] }),
    position: fc.record({
      area: mostly("main", 'ro"of', undefined),
      x: coordinate,
      y: coordinate,
      place: mostly(undefined, "dock"),
    }),
  });
  const start = await cursor();
  const expected = [];
  for (const { gone, ...reported } of fc.sample(report, { seed: 1, numRuns: 2000 })) {
    const from = views.hall.get(reported.id)?.position;
    if (gone) views.hall.remove(reported.id);
    else views.hall.put(reported);
    const entity = views.hall.get(reported.id);
    if (from && entity && JSON.stringify(from) !== JSON.stringify(entity.position))
      expected.push(asJson({ entity, from }));
  }
  await cursor();
  expect(expected.length).toBeGreaterThan(1000);
  expect(await movesAfter(gateway, start)).toEqual(expected);
});

test("a move shows what an adapter has changed inside the props that it reported before", async () => {
  const { gateway, views, cursor } = await stage();
  const start = await cursor();
  const bag = [];
  for (const x of [0, 1, 2, 3]) {
    bag.push(x);
    views.hall.put({
      id: "ada",
      kind: "person",
      type: "user",
      position: { area: "main", x, y: 0 },
      props: { bag },
    });
  }
  await cursor();
  expect((await movesAfter(gateway, start)).map(({ entity }) => entity.props.bag.length)).toEqual([2, 3, 4]);
});

test("a move shows what an adapter has edited in the entity that the view gave it", async () => {
  const { gateway, views, cursor } = await stage();
  const start = await cursor();
  const at = (x) => ({ area: "main", x, y: 0 });
  views.hall.put({ id: "ada", kind: "person", type: "user", position: at(0), props: { hp: 10 } });
  const edits = [
    () => {},
    () => {},
    (held) => held.props.hp--,
    (held) => Object.assign(held, { name: "Ada" }),
  ];
  for (const [index, edit] of edits.entries()) {
    const held = views.hall.get("ada");
    edit(held);
    views.hall.put({ ...held, position: at(index + 1) });
  }
  await cursor();
  const shown = (await movesAfter(gateway, start)).map(({ entity }) => `${entity.name} ${entity.props.hp}`);
  expect(shown).toEqual(["undefined 10", "undefined 10", "undefined 9", "Ada 9"]);
});

test("an entity with coordinates and no area still moves", async () => {
  const { gateway, views, cursor } = await stage();
  const start = await cursor();
  for (const x of [0, 1, 2, 3])
    views.hall.put({ id: "ada", kind: "person", type: "user", position: { x, y: 0 } });
  await cursor();
  expect((await movesAfter(gateway, start)).at(-1)).toMatchObject({
    entity: { position: { x: 3 } },
    from: { x: 2 },
  });
});
