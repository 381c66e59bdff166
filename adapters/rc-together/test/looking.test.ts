import { expect, test } from "vitest";
import { heard } from "../../../test/support/gateway.js";
import { joinedRcWorld } from "../../../test/support/rc.js";
import { ago, avatarIs, caughtUp, wall, whileDropped } from "./support.js";

const look = (client, query = "") => client.get(`/v1/worlds/rc/look?${query}`);

test("blocks of any type are blocked ground, and people and audio rooms are not", async () => {
  const world = await joinedRcWorld();
  const { sim, scout } = world;
  const gone = sim.add(wall(4, 4));
  sim.add({ type: "Note", pos: { x: 5, y: 4 }, note_text: "Hi" });
  const statue = sim.add({ type: "Statue", pos: { x: 6, y: 4 } });
  sim.add({ type: "AudioRoom", pos: { x: 4, y: 6 }, width: 2, height: 1 });
  sim.addPerson({ name: "Ada", x: 6, y: 6 });
  await caughtUp(world);
  const requests = sim.server.requests.length;

  const { terrain, body } = await look(scout, "terrain=true&radius=1");
  expect(terrain).toMatchObject({ x: 4, y: 4, rows: ["###", "...", "..."] });
  expect(body).toBeUndefined();
  sim.remove(gone);
  await caughtUp(world);
  expect((await look(scout, "terrain=true&radius=1")).terrain.rows[0]).toBe(".##");
  expect(sim.server.requests).toHaveLength(requests);

  sim.move(statue, 4, 5);
  await caughtUp(world);
  expect((await look(scout, "terrain=true&radius=1")).terrain.rows).toEqual([".#.", "#..", "..."]);
  await whileDropped(world, () => sim.move(statue, 6, 5));
  expect((await look(scout, "terrain=true&radius=1")).terrain.rows).toEqual([".#.", "..#", "..."]);
});

test("a text look gives what each block says, and nothing for a wall", async () => {
  const world = await joinedRcWorld();
  const { sim, scout } = world;
  const desk = { type: "Desk", emoji: "🍵", status: "Tea break" };
  const blocks = [
    [{ type: "Note", note_text: "Scout was here", note_updated_at: ago(0) }, "Scout was here"],
    [{ type: "Link", url: "https://example.com/a" }, "https://example.com/a"],
    [{ ...desk, owner: { id: 1, name: "Ada" }, expires_at: ago(-600) }, "Ada: 🍵 Tea break"],
    [{ ...desk, owner: { id: 2, name: "Bo" }, expires_at: ago(600) }, "Bo"],
    [{ type: "ZoomLink", participant_count: 2, zoom_user: { display_name: "Den" } }, "Den, 2 in the call"],
    [{ type: "RC::Calendar", calendar_data: [{ title: "Talk" }, null, { title: "Lunch" }] }, "Talk; Lunch"],
    [{ type: "Note", note_text: 7 }, undefined],
    [{ type: "Wall", wall_text: "W" }, undefined],
  ];
  for (const [x, [block]] of blocks.entries()) sim.add({ ...block, pos: { x, y: 3 } });
  await caughtUp(world);

  const text = await look(scout, "format=text");
  for (const [x, [, words]] of blocks.entries())
    expect(`${text}\n`).toContain(`at (${x}, 3)${words ? `: "${words}"` : ""}\n`);
});

test("everyone's last message from before is shown in order, unheard, and can be answered", async () => {
  const { sim, scout } = await joinedRcWorld({
    prepare(sim) {
      sim.say(sim.addPerson({ name: "Ada", x: 1, y: 1 }), "Later", { sentAt: ago(100) });
      sim.say(sim.addPerson({ name: "Bo", x: 2, y: 1 }), "Earlier", { sentAt: ago(200) });
    },
  });
  const { speech } = await look(scout);
  expect(speech).toMatchObject([{ text: "Earlier", saidAt: expect.any(String) }, { text: "Later" }]);
  expect(await heard(scout)).toEqual([]);

  await scout.act("rc", "speak", { text: "Yes", replyTo: speech[0].id });
  expect(sim.messages.map(({ text }) => text)).toEqual(["@**Bo** Yes"]);
});

test("a bot that someone deletes gives a notice, and one that leaves gives none", async () => {
  const { sim, scout, botId } = await joinedRcWorld();
  sim.remove(Number(botId));
  await avatarIs(scout, "failed");
  await scout.act("rc", "join");
  await scout.act("rc", "leave");

  expect(await scout.events("types=notice")).toMatchObject([{ data: { name: "removed" } }]);
});
