import fc from "fast-check";
import { expect, test } from "vitest";
import { joinedRcWorld } from "../../../test/support/rc.js";
import { ago, caughtUp, wall } from "./support.js";

const isPerson = ({ type }) => type === "Avatar";
const ABSENT = ago(9000);

/** What can happen next. `target` is some entity other than our bot, if there is one. */
const STEPS = {
  arrive: ({ sim, x, y }) => sim.addPerson({ name: `Person ${x}`, x, y }),
  build: ({ sim, x, y }) => sim.add(wall(x, y)),
  addBot: ({ sim, x, y }) => sim.add({ type: "Bot", name: `Bot ${x}`, pos: { x, y } }),
  move: ({ sim, target, x, y }) => target && sim.move(target.id, x, y),
  paint: ({ sim, target, x }) => target && sim.update(target.id, { color: x % 3 ? `shade ${x}` : null }),
  remove: ({ sim, target }) => target && sim.remove(target.id),
  speak: ({ sim, target, x }) => target && target.type !== "Wall" && sim.say(target.id, `word ${x}`),
  comeOrGo({ sim, target }) {
    if (!target || !isPerson(target)) return;
    sim.update(target.id, { last_present_at: target.last_present_at === ABSENT ? ago(0) : ABSENT });
  },
  drop: ({ sim }) => sim.dropSockets(),
  // It may be refused, as when the socket is down or the cell is blocked.
  walk: ({ scout, x, y }) => scout.request("POST", "/v1/worlds/rc/move", { to: { x, y } }),
  catchUp: caughtUp,
};

const step = fc.record({
  kind: fc.constantFrom(...Object.keys(STEPS)),
  pick: fc.nat(),
  x: fc.nat(39),
  y: fc.nat(24),
});
const steps = fc.array(step, { maxLength: 25, size: "max" });

function truthOf(sim) {
  const visible = sim.entities().filter(({ last_present_at }) => last_present_at !== ABSENT);
  return Object.fromEntries(
    visible.map(({ id, type, name, person_name, pos, color }) => [
      id,
      { type, name: person_name ?? name, ...pos, color: color ?? undefined },
    ]),
  );
}

/** Applies the events to the look, and checks that each one fits the picture so far. */
function replay(look, events) {
  const summary = ({ type, name, position: { x, y }, props }) => ({ type, name, x, y, color: props.color });
  const picture = Object.fromEntries([look.self, ...look.entities].map((seen) => [seen.id, summary(seen)]));
  for (const { type, data } of events) {
    const held = picture[data.entity.id];
    expect(held === undefined, `${type} of ${data.entity.id}`).toBe(type === "entity.appeared");
    if (type === "entity.moved") expect(data.from).toMatchObject({ x: held.x, y: held.y });
    if (type === "entity.left") delete picture[data.entity.id];
    else picture[data.entity.id] = summary(data.entity);
  }
  return picture;
}

test("a look plus the events after its cursor equals the world, whatever changes or drops", async () => {
  const timing = { backoffMinMs: 1, backoffMaxMs: 5 };
  const world = await joinedRcWorld({ settings: { timing } });
  const { sim, scout, botId } = world;
  const perform = async (script) => {
    for (const { kind, pick, x, y } of script) {
      const others = sim.entities().filter(({ id }) => String(id) !== botId);
      await STEPS[kind]({ ...world, target: others[pick % others.length], x, y });
    }
  };

  await fc.assert(
    fc.asyncProperty(steps, steps, async (before, after) => {
      await perform(before);
      const [look] = await Promise.all([scout.get("/v1/worlds/rc/look?limit=10000"), perform(after)]);
      await caughtUp(world);

      expect(replay(look, await scout.events("types=entity.*", look.cursor))).toEqual(truthOf(sim));
    }),
    // The runs share one world, so a shrunk run would not start where the failing one did.
    { seed: 20_250_101, numRuns: 25, endOnFailure: true },
  );
});
