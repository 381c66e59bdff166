import fc from "fast-check";
import { expect, test } from "vitest";
import { Atlas } from "../planning/atlas.js";
import { planTrip } from "../planning/planner.js";

const [WIDTH, HEIGHT] = [4, 2];
const SIZE = 2 * WIDTH * HEIGHT;

const weighted = (...choices) => fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const condition = fc
  .constantFrom(
    ["gold", "cost", 1],
    ["gold", "cost", 2],
    ["key", "cost", 1],
    ["key", "has_item", 1],
    ["gold", "gt", 1],
    ["level", "lt", 2],
    ["feat", "achievement_unlocked", 1],
  )
  .map(([code, operator, value]) => ({ code, operator, value }));
const cell = fc.record({
  type: weighted([7, fc.constant("standard")], [3, fc.constantFrom("blocked", "restricted", "conditional")]),
  conditions: weighted([3, fc.constant([])], [1, fc.array(condition, { maxLength: 2 })]),
  transition: fc.option(
    fc.record({ map_id: fc.nat(SIZE - 1), conditions: fc.array(condition, { maxLength: 2 }) }),
    {
      freq: 2,
    },
  ),
});
const scenario = fc.record({
  tiles: fc.array(cell, { minLength: SIZE, maxLength: SIZE }).map((cells) =>
    cells.map(({ transition, ...access }, id) => ({
      ...{ map_id: id, layer: id < SIZE / 2 ? "a" : "b", x: id % WIDTH, y: Math.floor(id / WIDTH) % HEIGHT },
      access,
      interactions: { transition },
    })),
  ),
  start: fc.nat(SIZE - 1),
  goals: fc.array(fc.nat(SIZE - 1), { minLength: 1, maxLength: 2 }),
  held: fc.record({ gold: fc.nat(4), key: fc.nat(2), level: fc.nat(2), feat: fc.boolean() }),
  spend: fc.boolean(),
});

/** Every state one move away, by the rules written out plainly. */
function successors(tiles, state) {
  const from = tiles[state.id];
  const { transition } = from.interactions;
  const walks = tiles
    .filter(({ layer, x, y }) => layer === from.layer && Math.abs(x - from.x) + Math.abs(y - from.y) === 1)
    .filter(({ access }) => (access.type === "restricted") === (from.access.type === "restricted"))
    .map((to) => ["walk", to, []]);
  const moves = transition
    ? [...walks, ["transition", tiles[transition.map_id], transition.conditions]]
    : walks;
  return moves.flatMap(([kind, to, gate]) => {
    const next = { ...state, id: to.map_id };
    let open = to.access.type !== "blocked";
    for (const { code, operator, value } of [...gate, ...to.access.conditions]) {
      if (operator === "cost") next[code] -= value;
      else if (operator === "gt") open &&= state[code] > value;
      else if (operator === "lt") open &&= state[code] < value;
      else open &&= Boolean(state[code]);
    }
    return open && next.gold >= 0 && next.key >= 0 ? [{ kind, next }] : [];
  });
}

/** The fewest moves to a goal, visiting every state with no pruning. */
function bruteForce({ tiles, start, goals, held }, free) {
  const states = new Map([[JSON.stringify({ ...held, id: start }), 0]]);
  for (const [text, moves] of states) {
    const state = JSON.parse(text);
    if (goals.includes(state.id)) return moves;
    for (const { next } of successors(tiles, state)) {
      const paid = next.gold < held.gold || next.key < held.key;
      if (!(free && paid) && !states.has(JSON.stringify(next))) states.set(JSON.stringify(next), moves + 1);
    }
  }
}

function plan({ tiles, start, goals, held: { gold, key, level, feat }, spend }) {
  const carried = new Map(Object.entries({ gold, key }));
  const traveller = {
    stats: { level },
    carried,
    worn: new Map(),
    achievements: new Set(feat ? ["feat"] : []),
  };
  return planTrip(new Atlas(tiles), {
    from: tiles[start],
    goals: goals.map((id) => tiles[id]),
    traveller,
    spend,
  });
}

test("the planner agrees with brute force on random small maps, and its legs can be played", () => {
  const seen = { unreachable: 0, free: 0, paid: 0 };
  const property = fc.property(scenario, (given) => {
    const free = given.spend ? undefined : bruteForce(given, true);
    const best = free ?? bruteForce(given, false);
    if (best === undefined) {
      seen.unreachable++;
      return void expect(() => plan(given)).toThrow(/^No /);
    }
    const { legs, seconds, costs } = plan(given);
    seen[costs.size > 0 ? "paid" : "free"]++;
    expect(seconds).toBe(5 * best);
    if (free !== undefined) expect(costs.size).toBe(0);

    let states = [{ ...given.held, id: given.start }];
    for (const leg of legs) {
      for (let spent = 0; spent < leg.seconds; spent += 5) {
        const moves = states.flatMap((state) => successors(given.tiles, state));
        states = moves.filter(({ kind }) => kind === leg.kind).map(({ next }) => next);
      }
      states = states.filter(({ id }) => id === leg.to.map_id);
    }
    expect(given.goals).toContain(states[0].id);
    expect(states[0]).toMatchObject({
      gold: given.held.gold - (costs.get("gold") ?? 0),
      key: given.held.key - (costs.get("key") ?? 0),
    });
  });
  fc.assert(property, { seed: 4, numRuns: 3000 });
  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(100);
});

test("it takes the long way to keep the only key for the door that has no other", () => {
  const door = (map_id) => ({ map_id, conditions: [{ code: "key", operator: "cost", value: 1 }] });
  const tiles = [door(3), null, null, door(4), null].map((transition, id) => ({
    ...{ map_id: id, layer: id < 4 ? "a" : "b", x: id, y: 0 },
    access: { type: "standard", conditions: [] },
    interactions: { transition },
  }));
  expect(plan({ tiles, start: 0, goals: [4], held: { key: 1 }, spend: true }).seconds).toBe(20);
  expect(plan({ tiles, start: 0, goals: [4], held: { key: 2 }, spend: true }).seconds).toBe(10);
});
