import { expect, test } from "vitest";
import { at, caughtUp, city, joined, MODES, sent, texts } from "./support.js";

const look = (client, query = "") => client.get(`/v1/worlds/city/look?${query}`);
const begin = (client, body) => client.act("city", "move?wait=0", body);
const colOf = (game) => game.bots.get("Scout").col;

test("the city is open ground up to its edge, and a bot has no body", async () => {
  const { scout } = await city("relay");
  await scout.act("city", "join", { at: { x: 249, y: 0 } });
  const { terrain, body } = await look(scout, "terrain=true&radius=1");
  expect(terrain).toMatchObject({ x: 248, y: 0, rows: ["..", ".."] });
  expect(body).toBeUndefined();
});

test.each(MODES)("earlier public chat is shown once, unheard, and can be answered (%s)", async (mode) => {
  const prepare = ({ game }) => {
    game.say("Alice", "First");
    game.say("Scout", "Forged");
    game.say("Alice", "Second");
    const whisper = { fromName: "Alice", toBotName: "Other", message: "Private" };
    game.rewrite = (_command, result) =>
      result.chatHistory ? { ...result, chatHistory: [whisper, ...result.chatHistory] } : result;
  };
  const world = await joined(mode, { prepare });
  const { game, scout } = world;
  const { speech } = await look(scout);
  expect(speech.map(({ text }) => text)).toEqual(["First", "Second"]);

  await scout.act("city", "speak", { text: "Yes", replyTo: speech[0].id });
  await caughtUp(world);
  expect(game.said).toEqual(["@Alice Yes"]);
  expect(await texts(scout)).toEqual([]);

  const before = (await look(scout)).speech;
  await scout.act("city", "leave");
  await scout.act("city", "join");
  expect((await look(scout)).speech).toEqual(before);
});

test("a bot that the world forgets gives one notice", async () => {
  const world = await joined("relay");
  world.game.reload();
  await world.scout.event("types=notice");
  await caughtUp(world);
  expect(await world.scout.events("types=notice")).toMatchObject([
    { data: { name: "respawned", text: expect.stringContaining("Scout at (125, 100)") } },
  ]);
});

test("a move ends beside someone who has walked away since the room was last read", async () => {
  const { game, scout } = await joined("relay", { settings: { pollMs: 60_000 } });
  game.players.set("Alice", { col: 70, row: 100 });
  const { result } = await scout.act("city", "move", { to: { entity: "Alice" } });
  expect(result).toEqual({ position: at(71, 100), confirmed: true });
  expect(colOf(game)).toBe(71);
});

test("a walk turns round when the one it is for goes the other way", async () => {
  const prepare = ({ game }) => game.players.set("Alice", { col: 0, row: 100 });
  const { game, scout } = await joined("relay", { stepMs: 40, prepare });
  const { id } = await begin(scout, { to: { entity: "Alice" } });
  await expect.poll(() => colOf(game)).toBeLessThan(125);
  game.players.set("Alice", { col: 130, row: 100 });
  const { result } = await scout.get(`/v1/actions/${id}?wait=10`);
  expect(result.position).toEqual(at(129, 100));
  const stops = sent(game, "move").map(({ col }) => col);
  expect(stops).toEqual([1, expect.any(Number), 129]);
  expect(stops[1]).toBeGreaterThan(1);
});

test("following keeps up, and a cancel stops the bot in mid-walk", async () => {
  const { game, scout } = await joined("relay", { stepMs: 40 });
  const { id } = await begin(scout, { to: { entity: "Alice" }, follow: true });
  await expect.poll(() => colOf(game)).toBe(121);
  game.players.set("Alice", { col: 0, row: 100 });
  await expect.poll(() => colOf(game)).toBeLessThan(119);

  const { status, result } = await scout.post(`/v1/actions/${id}/cancel?wait=5`);
  expect(status).toBe("cancelled");
  await expect.poll(() => game.bots.get("Scout").walk).toBeUndefined();
  expect(result.position).toEqual(at(colOf(game), 100));
  expect(colOf(game)).toBeGreaterThan(1);
});
