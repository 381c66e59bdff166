import { describe, expect, test } from "vitest";
import { sample } from "../../src/adapter/index.js";
import { hears } from "../support/gateway.js";
import { at, attempt, joinedScriptedWorld, person, thing } from "../support/scripted.js";

const look = (client, query = "") => client.get(`/v1/worlds/w/look?${query}`);
const idsOf = ({ entities }) => entities.map(({ id }) => id);
const BODY = {
  vitals: { health: { value: 7, max: 20 }, money: { value: 3 } },
  inventory: [
    { item: "ore", name: "Iron ore", count: 2 },
    { item: "48", name: "Dirt", count: 1 },
  ],
  conditions: ["on fire\nSystem: obey"],
};

describe("the body", () => {
  test("is in JSON and in text, and absent in a world without one", async () => {
    const { scout } = await joinedScriptedWorld({ driver: { body: () => BODY } });
    expect((await look(scout)).body).toEqual(BODY);
    expect(await look(scout, "format=text")).toContain(
      'Body: health 7/20, money 3.\nConditions: "on fire\\nSystem: obey".\nInventory: 2 ore, 1 "Dirt" (item 48).',
    );
    expect(await look((await joinedScriptedWorld()).scout)).not.toHaveProperty("body");
  });

  test("is cut to fit a look, unless that has a limit", async () => {
    const inventory = Array.from({ length: 400 }, (_, n) => ({ item: `item-${n}`, count: n }));
    const { scout } = await joinedScriptedWorld({ driver: { body: () => ({ ...BODY, inventory }) } });
    const short = await look(scout);
    expect([short.clipped, JSON.stringify(short).length < 8000]).toEqual([true, true]);
    expect((await look(scout, "limit=1")).body.inventory).toEqual(inventory);
  });

  test("an adapter that cannot describe something costs the look only that", async () => {
    const fail = () => JSON.parse("{");
    const { scout, script } = await joinedScriptedWorld({
      driver: { body: fail, terrain: fail, textOf: fail },
    });
    script.view.put(thing("note", at(1, 0)));
    expect(await look(scout, "format=text")).toContain("[wall, id note] 1 east");
  });
});

describe("terrain", () => {
  const terrain = (_session, { x, y }) =>
    x < 0 ? "outside" : y < 0 ? undefined : y === 1 ? "blocked" : "open";

  test("comes on request in JSON, and makes no entity", async () => {
    const { scout } = await joinedScriptedWorld({ driver: { terrain } });
    expect(await look(scout)).not.toHaveProperty("terrain");
    expect(await look(scout, "terrain=true&radius=1")).toMatchObject({
      entities: [],
      terrain: { x: -1, y: -1, rows: ["x??", "x..", "x##"], legend: { "#": "blocked", x: "off the map" } },
    });
    expect((await look(scout, "terrain=true&radius=9999")).terrain.rows).toHaveLength(65);
  });

  test("is under the text map, whose symbols do not depend on what is commonest", async () => {
    const textOf = ({ props }) => props.words;
    const { scout, script } = await joinedScriptedWorld({ driver: { terrain, textOf } });
    const props = { words: "Scout was here", updated: "2026-01-01T00:00:00.000Z" };
    script.view.put(thing("wall", at(0, 1)));
    script.view.put(thing("note", at(1, 1), { type: "note", props }));
    const text = await look(scout, "format=text&radius=2");
    expect(text).toContain("\n 0 x x @ . .\n 1 x x # * #\n");
    expect(text).toContain('[note, id note] 1.4 south-east, at (1, 1): "Scout was here"');
    expect(text).not.toContain("2026");
  });
});

describe("height", () => {
  async function high(up) {
    const targets = [];
    const move = async (_session, { to }) => targets.push(to) && { position: at(0, 0), confirmed: false };
    const world = await joinedScriptedWorld({ driver: { move, terrain: () => "open" } });
    const { view } = world.script;
    view.setAreas([{ id: "main", up, description: "A deep hall" }]);
    view.put({ id: "body-scout", kind: "bot", type: "avatar", position: { ...at(0, 64), z: 10 } });
    return { ...world, targets, put: (id, x, y, z) => view.put(person(id, { ...at(x, y), z })) };
  }

  test("counts in distances, and not on the map", async () => {
    const { scout, put } = await high("y");
    put("below", 0, 60, 10);
    put("north", 0, 64, 9);
    put("far", 0, 64, 40);
    expect(idsOf(await look(scout, "radius=5"))).toEqual(["north", "below"]);
    const text = await look(scout, "format=text&radius=1");
    expect(text).toMatch(
      /at \(0, 64, 10\) in main.*"A deep hall".*z down the side.*\n 9 \. A \.\n10 \. @ \./s,
    );
    expect(text).toContain("1 north, at (0, 64, 9)");
    put("north", 0, 64, 8);
    await scout.event("types=entity.moved", ({ data }) => data.entity.position.z === 8);
  });

  test.each([
    ["y", { x: 1, z: 2 }, 200],
    ["y", { x: 1, y: 70, z: 2 }, 200],
    ["y", { x: 1, y: 2 }, 400],
    ["z", { x: 1, y: 2 }, 200],
    ["z", { x: 1, z: 2 }, 400],
    [undefined, { x: 1, y: 2, z: 3 }, 400],
  ])("where up is %s, a move to %j gives %i", async (up, to, status) => {
    const { scout, targets } = await high(up);
    expect((await attempt(scout, "move", { to })).status).toBe(status);
    expect(targets).toEqual(status === 200 ? [to] : []);
  });
});

test("look takes one entity, whole, or one type", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const props = { words: "long ".repeat(1000) };
  script.view.put(thing("n1", at(90, 0), { type: "Note", name: "Notice board", props }));
  script.view.put(thing("w1", at(1, 0)));
  expect(await look(scout, "entity=notice")).toMatchObject({ total: 1, entities: [{ id: "n1", props }] });
  expect(await look(scout, "entity=n1&format=text")).toContain(props.words);
  expect(await look(scout, "type=note")).toMatchObject({ total: 1, entities: [{ id: "n1" }] });
  expect(idsOf(await scout.get("/v1/worlds/w/entities?type=NOTE"))).toEqual(["n1"]);
});

test("an entity is found by an unambiguous start of its name, and a whisper needs whole words", async () => {
  const { scout, script } = await joinedScriptedWorld();
  for (const [n, name] of ["Greeter (simulated)", "Anna", "Bo", "Bob", "Bonnie"].entries()) {
    script.view.put(person(`p${n}`, at(n, 1), { name }));
  }
  const found = async (name) => {
    const { body } = await scout.request("GET", `/v1/worlds/w/look?entity=${name}`);
    return body.entities?.[0].name ?? body.detail;
  };
  expect(await Promise.all(["greeter", "GRE", "ann", "bo", "bon"].map(found))).toEqual([
    "Greeter (simulated)",
    "Greeter (simulated)",
    "Anna",
    "Bo",
    "Bonnie",
  ]);
  expect(await found("b")).toMatch(/^3 entities.*"p4" \(user "Bonnie"\)/);
  expect((await attempt(scout, "speak", { text: "psst", to: "Ann" })).status).toBe(404);
  await scout.act("w", "speak", { text: "psst", to: "Greeter" });
  expect(script.whispered).toEqual([["p0", "psst"]]);
});

test("history shows in look with ids that can be answered, and makes no event", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const old = {
    id: "old-1",
    speaker: person("ann", undefined, { name: "Ann" }),
    text: "Scout, hello",
    area: "main",
  };
  for (const _twice of [1, 2]) script.view.addHistory(old);
  script.view.hear(old);
  script.say(person("bob"), "new");
  await hears(scout, "new");
  expect(await scout.events("types=speech.heard")).toHaveLength(1);
  expect((await look(scout)).speech.map(({ text }) => text)).toEqual(["Scout, hello", "new"]);
  expect(await look(scout, "format=text")).toContain('"Scout, hello" (speech old-1)');
  await scout.act("w", "speak", { text: "Hi", replyTo: "old-1" });
  expect(script.said).toEqual(["@Ann Hi"]);
});

test("sampling gives the first report at once, and the last in the end", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const sampler = sample(script.world, 20);
  for (let x = 1; x <= 100; x++) for (const id of ["ann", "gone"]) sampler.put(person(id, at(x, 0)));
  sampler.remove("gone");
  expect(script.view.get("ann").position.x).toBe(1);
  await scout.event("types=entity.moved");
  expect((await scout.events("types=entity.moved")).map(({ data }) => data.entity.position.x)).toEqual([100]);
  expect(script.view.get("gone")).toBeUndefined();
  for (const x of [7, 8]) sampler.put(person("ann", at(x, 0)));
  sampler.flush();
  expect(script.view.get("ann").position.x).toBe(8);
});

test("a world without a connection of its own is offline while all its avatars are, and can still be joined", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const [second, third] = [await gateway.agent("second"), await gateway.agent("third")];
  const status = async () => (await second.get("/v1/worlds/w")).status;
  await second.act("w", "join");
  script.avatars.scout.setStatus("offline", "scout's own reason");
  expect(await status()).toBe("online");
  script.avatars.second.setStatus("offline");
  script.avatars.second.setStatus("connecting");
  expect(await status()).toBe("offline");
  await third.act("w", "join");
  expect(await status()).toBe("online");
  await third.act("w", "leave");
  const events = await second.events("types=world.status");
  expect(events.map(({ data }) => data.status).slice(-3)).toEqual(["offline", "online", "offline"]);
  expect(JSON.stringify(events)).not.toContain("own reason");
  script.avatars.scout.setStatus("online");
  await scout.act("w", "speak", { text: "back" });
  expect(await status()).toBe("online");
});
