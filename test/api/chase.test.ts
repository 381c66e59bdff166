import { describe, expect, test } from "vitest";
import { at, attempt, begin, joinedScriptedWorld, outcome, person, thing } from "../support/scripted.js";

const annAt = (x, y = 0) => person("ann", at(x, y), { name: "Ann" });
const placeOf = ({ view }) => view.get("body-scout").position.x;
const toAnn = { to: { entity: "Ann" } };

describe("a move to someone", () => {
  test("ends beside where they have walked meanwhile", async () => {
    const { scout, script } = await joinedScriptedWorld();
    script.view.put(annAt(3));
    const gate = script.hold("leg");
    const action = await begin(scout, "move", toAnn);
    await gate.reached();
    script.view.put(annAt(52));
    gate.release();
    expect(await outcome(scout, action)).toMatchObject({ status: "done", result: { position: { x: 52 } } });
  });

  test("gives up a walk that has become pointless", async () => {
    const goals = [];
    const move = (_session, { to }, { signal }) =>
      new Promise((resolve, reject) => {
        if (goals.push(to.entity.position.x) > 1) resolve({ position: to.entity.position, confirmed: false });
        signal.addEventListener("abort", () => reject(signal.reason));
      });
    const { scout, script } = await joinedScriptedWorld({ driver: { move } });
    script.view.put(annAt(100));
    const action = await begin(scout, "move", toAnn);
    await expect.poll(() => goals).toEqual([100]);
    script.view.put(annAt(-5));
    expect((await outcome(scout, action)).status).toBe("done");
    expect(goals).toEqual([100, -5]);
  });

  test("fails, saying how far off it ended, when they cannot be caught", async () => {
    const driver = {
      async move({ agent }, { to }) {
        const { x } = to.entity.position;
        script.view.put({ id: `body-${agent}`, kind: "bot", type: "avatar", position: at(x, 0) });
        script.view.put(annAt(x + 49));
        return { position: at(x, 0), confirmed: true };
      },
    };
    const { scout, script } = await joinedScriptedWorld({ driver });
    script.view.put(annAt(3));
    expect((await attempt(scout, "move", toAnn)).body).toMatchObject({
      code: "unreachable",
      detail: expect.stringContaining('"Ann" keeps moving, and is now 49 away'),
    });
  });

  test("fails when they have gone", async () => {
    const { scout, script } = await joinedScriptedWorld();
    script.view.put(annAt(3));
    const gate = script.hold("leg");
    const action = await begin(scout, "move", toAnn);
    await gate.reached();
    script.view.remove("ann");
    gate.release();
    expect((await outcome(scout, action)).error).toMatchObject({ code: "unreachable" });
  });
});

describe.each([false, true])("following, where speechWaitsForMoves is %s", (speechWaitsForMoves) => {
  async function following() {
    const world = await joinedScriptedWorld({ driver: { speechWaitsForMoves } });
    world.script.view.put(annAt(3));
    const action = await begin(world.scout, "move", { ...toAnn, follow: true });
    await expect.poll(() => placeOf(world.script)).toBe(3);
    return { ...world, action };
  }

  test("keeps up, through speech and a second join, until they have gone", async () => {
    const { scout, script, action } = await following();
    await scout.act("w", "speak", { text: "wait for me" });
    await scout.act("w", "join", { watch: 2 });
    script.view.put(annAt(9));
    await expect.poll(() => placeOf(script)).toBe(9);
    expect((await scout.get("/v1/me")).running).toMatchObject([
      { id: action.id, progress: { following: "ann" } },
    ]);
    script.view.remove("ann");
    expect(await outcome(scout, action)).toMatchObject({ status: "done", result: { position: { x: 9 } } });
  });

  test.each([
    ["move", { to: { x: 0, y: 0 } }],
    ["commands/dig", { depth: 1 }],
    ["plan", { steps: [{ speak: { text: "hi" } }] }],
    ["leave", {}],
  ])("is replaced by %s", async (verb, body) => {
    const { scout, action } = await following();
    expect((await scout.act("w", verb, body)).status).toBe("done");
    expect((await outcome(scout, action)).status).toBe("cancelled");
  });
});

test("only an entity can be followed", async () => {
  const { scout } = await joinedScriptedWorld();
  const { body } = await attempt(scout, "move", { to: { x: 1, y: 1 }, follow: true });
  expect(body).toMatchObject({ code: "invalid_request", field: "follow" });
});

test("`watch` gives one notice for each approach, outlives a restart, and can be changed and ended", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const noticed = async () => {
    await scout.act("w", "join");
    return (await scout.events("types=notice")).map(({ data }) => `${data.name} ${data.payload.entity.id}`);
  };
  script.view.put(person("already", at(0, 1)));
  expect((await scout.act("w", "join", { watch: 3 })).result.avatar.watch).toBe(3);
  script.view.put(thing("wall", at(1, 0)));
  script.view.put(person("rat", at(1, 0), { kind: "npc" }));
  for (const x of [9, 4, 3, 2, 4, 3]) script.view.put(annAt(x));
  expect(await noticed()).toEqual(["near ann"]);

  for (const x of [9, 1, 12]) script.view.put(annAt(x));
  await scout.act("w", "move", { to: { x: 10, y: 0 } });
  expect(await noticed()).toEqual(Array(3).fill("near ann"));

  await gateway.restart();
  await scout.act("w", "join");
  script.view.put(person("bob", at(10, 2)));
  await scout.act("w", "join", { watch: 20 });
  script.view.put(person("cat", at(10, 15)));
  await scout.act("w", "join", { watch: 0 });
  script.view.put(person("dan", at(10, 1)));
  expect((await noticed()).slice(3)).toEqual(["near bob", "near cat"]);
});
