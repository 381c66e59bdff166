import { expect, test } from "vitest";
import { joinedRcWorld } from "../../../test/support/rc.js";
import { ago, at, attempt, caughtUp, entitiesOf, sent, wall, wireOf } from "./support.js";

const run = async (client, name, input) => (await client.act("rc", `commands/${name}`, input)).result;
const refusal = async (client, name, input) => (await attempt(client, `commands/${name}`, input)).body;
const writes = (sim) => sent(sim, /^(PATCH|DELETE|POST (?!\/api\/bots))/).map(({ line }) => line);

test.each([
  ["wall", { color: "pink", wall_text: "A" }, { color: "blue" }],
  ["note", { note_text: "first" }, { note_text: "second" }],
  ["link", { url: "https://example.com/a" }, { url: "https://example.com/b" }],
  ["desk", {}, { emoji: "🌱" }],
])("a %s is created, updated and deleted, each after walking there", async (noun, fields, changes) => {
  const { sim, scout, botId } = await joinedRcWorld();
  const walkAway = () => scout.act("rc", "move", { to: { x: 0, y: 0 } });
  const { entity } = await run(scout, `create_${noun}`, { x: 20, y: 5, ...fields });
  const { id } = entity;
  expect(entity).toMatchObject({ position: at(20, 5), props: fields });
  expect(wireOf(sim, id)).toMatchObject(fields);
  expect(writes(sim)).toEqual([`PATCH /api/bots/${botId}`, `POST /api/${noun}s`]);

  await walkAway();
  await run(scout, `update_${noun}`, { id, ...changes });
  expect(wireOf(sim, id)).toMatchObject({ ...fields, ...changes });
  expect((await scout.get(`/v1/worlds/rc/entities/${id}`)).props).toMatchObject(changes);

  await walkAway();
  expect(await run(scout, `delete_${noun}`, { id })).toEqual({ deleted: id });
  expect(wireOf(sim, id)).toBeUndefined();
  expect(await entitiesOf(scout)).toMatchObject([{ id: botId }]);
});

test("a bot beside the cell stays put, and one on it steps aside", async () => {
  const { sim, scout, botId } = await joinedRcWorld();
  await run(scout, "create_wall", { x: 4, y: 5 });
  await run(scout, "create_wall", { x: 5, y: 5 });

  expect(writes(sim)).toEqual(["POST /api/walls", `PATCH /api/bots/${botId}`, "POST /api/walls"]);
});

test("an empty string clears a wall's letter or a note's text", async () => {
  const { sim, scout } = await joinedRcWorld();
  const letter = (await run(scout, "create_wall", { x: 4, y: 5, wall_text: "A" })).entity.id;
  const note = (await run(scout, "create_note", { x: 6, y: 5, note_text: "text" })).entity.id;
  await run(scout, "update_wall", { id: letter, wall_text: "" });
  await run(scout, "update_note", { id: note, note_text: "" });

  expect(wireOf(sim, letter).wall_text).toBeNull();
  expect(wireOf(sim, note).note_text).toBe("");
});

test("a desk is claimed, listed and cleaned up, keeping its owner only on request", async () => {
  const { sim, scout } = await joinedRcWorld();
  const ada = sim.addPerson({ name: "Ada", x: 0, y: 0 });
  sim.setAppOwner(ada);
  await run(scout, "create_desk", { x: 4, y: 5 });
  const claim = { owner_id: ada, status: "busy", expires_at: ago(-3600) };
  const { id } = (await run(scout, "create_desk", { x: 9, y: 9, ...claim })).entity;
  expect(await run(scout, "list_desks", { offset: 1 })).toMatchObject({
    total: 2,
    desks: [{ id, props: { status: "busy", owner: { name: "Ada" } } }],
  });

  await scout.act("rc", "move", { to: { x: 0, y: 1 } });
  await run(scout, "cleanup_desk", { id, preserve_owner: true });
  expect(wireOf(sim, id)).toMatchObject({ status: null, owner: { id: ada } });
  await run(scout, "cleanup_desk", { id, preserve_owner: false });
  expect(wireOf(sim, id)).not.toHaveProperty("owner");
});

test("the bot's name, emoji and facing can be changed", async () => {
  const { sim, scout } = await joinedRcWorld();
  const changes = { name: "Ranger", emoji: "🦊", direction: "up" };
  await run(scout, "update_bot", changes);

  expect(sim.bots()).toMatchObject([{ ...changes, pos: { x: 5, y: 5 } }]);
  expect((await scout.get("/v1/worlds/rc/look")).self.name).toBe("Ranger");
});

test("what cannot work is refused before anything is sent", async () => {
  const world = await joinedRcWorld();
  const { sim, scout } = world;
  const [id] = [wall(0, 0), wall(1, 0), wall(0, 1)].map((block) => String(sim.add(block)));
  await caughtUp(world);
  const cases = [
    ["create_note", { x: 1, y: 0 }, "conflict"],
    ["create_note", { x: 40, y: 0 }, "invalid_request"],
    ["delete_wall", { id }, "unreachable"],
    ["delete_note", { id }, "not_found"],
    ["delete_wall", { id: "12345" }, "not_found"],
    ["update_wall", { id }, "invalid_request"],
    ["update_wall", { id, color: null }, "invalid_request"],
    ["create_wall", { x: 9, y: 9, color: "teal" }, "invalid_request"],
    ["create_link", { x: 9, y: 9, url: "ftp://example.com" }, "invalid_request"],
    ["update_bot", {}, "invalid_request"],
    ["update_bot", { name: "two\nlines" }, "invalid_request"],
  ];

  for (const [name, input, code] of cases) {
    expect(await refusal(scout, name, input), `${name} ${JSON.stringify(input)}`).toMatchObject({ code });
  }
  expect(writes(sim)).toEqual([]);
});

test("building on a taken cell names what is there and a free cell, and is not worded as a move", async () => {
  const { sim, scout } = await joinedRcWorld({ prepare: (sim) => sim.add(wall(20, 8)) });
  const { body } = await attempt(scout, "commands/create_note?format=text", { x: 20, y: 8, note_text: "hi" });

  expect(body).toContain(`(20, 8) already holds the Wall ${sim.entities()[0].id}`);
  expect(body).toContain("Build on a free cell, such as (20, 7)");
  expect(body).not.toMatch(/unreachable|destination/);
});

test("a block that only the world knows of is a conflict too, whatever else its reply holds", async () => {
  const { sim, scout } = await joinedRcWorld();
  const body = { status: 422, pos: ["must not be in a block"] };
  sim.server.failNext("POST /api/notes", { status: 422, body });

  expect(await refusal(scout, "create_note", { x: 4, y: 5 })).toMatchObject({
    code: "conflict",
    native: 422,
  });
});

test("the world's own refusal comes back with its words and status", async () => {
  const { sim, scout } = await joinedRcWorld({ prepare: (sim) => sim.add(wall(4, 5)) });
  const id = String(sim.entities()[0].id);

  expect(await refusal(scout, "delete_wall", { id })).toMatchObject({
    code: "refused",
    native: 403,
    detail: expect.stringContaining("safe mode"),
  });
  expect(await refusal(scout, "create_wall", { x: 6, y: 5, wall_text: "AB" })).toMatchObject({
    code: "refused",
    native: 422,
    detail: expect.stringContaining("wall_text must be one character long"),
  });
});
