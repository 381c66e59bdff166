import { describe, expect, test } from "vitest";
import { heard, hears } from "../../../test/support/gateway.js";
import {
  act,
  attempt,
  framesOf,
  joined,
  look,
  marker,
  requestsTo,
  send,
  start,
  whileAway,
} from "./support.js";

const GENERAL = "/api/rooms/general/messages";

describe.each(["go", "node"])("the %s dialect", (dialect) => {
  test("speech goes to the current room, unless area names another", async () => {
    const { sim, scout } = await joined({ dialect });
    await act(scout, "speak", { text: "there", area: "workshop" });
    await act(scout, "speak", { text: "here" });
    await act(scout, "move", { to: { area: "workshop" } });
    const { id } = await act(scout, "speak", { text: "moved" });
    expect(sim.world.posts.map(({ roomId }) => roomId)).toEqual(["workshop", "general", "workshop"]);
    expect((await hears(scout, "moved", "own=true")).data).toMatchObject({
      id,
      area: "workshop",
      direct: false,
    });
  });

  test("a whisper reaches one avatar and not the room", async () => {
    const world = await joined({ dialect });
    const { scout, gateway } = world;
    const [friend, bystander] = [await gateway.agent("friend"), await gateway.agent("bystander")];
    for (const client of [friend, bystander]) await act(client, "join");
    await scout.event("types=entity.appeared", ({ data }) => data.entity.name === "friend");
    const { id } = await act(scout, "speak", { text: "psst", to: "friend" });
    expect((await hears(friend, "psst", "addressed=true")).data).toMatchObject({ id, direct: true });
    const last = await marker({ ...world, scout: bystander });
    expect(await heard(bystander)).toEqual([last]);
    await hears(scout, last);
    expect(await heard(scout, "own=true")).toEqual(["psst", last]);
  });

  test("mentions are found, and only real ones are sent", async () => {
    const { sim, scout, ann, me } = await joined({ dialect });
    sim.say(ann, "hi @scout");
    expect((await hears(scout, "hi @scout", "addressed=true")).data.mentions).toEqual([me.id]);
    await act(scout, "speak", { text: "not @Bob", mentions: ["Ann"] });
    expect(sim.world.posts.at(-1).content).toBe("@Ann not @\u200bBob");
  });

  test("what was missed is heard once and in each room's order, over several pages", async () => {
    const world = await joined({ dialect });
    const { sim, scout, ann } = world;
    await act(scout, "commands/join_room", { room: "workshop" });
    const first = await marker(world);
    const missed = Array.from({ length: 120 }, (_, index) => `missed ${index}`);
    await whileAway(world, () => {
      for (const [index, text] of missed.entries()) {
        if (index % 7 === 0) sim.world.skewMs += 1000;
        sim.say(ann, text);
      }
      sim.say(ann, "next door", "workshop");
    });
    await whileAway(world, () => {});
    const last = await marker(world);
    const speech = (await scout.events("types=speech.heard")).map(({ data }) => data);
    const heardIn = (room) => speech.filter(({ area }) => area === room).map(({ text }) => text);
    expect(heardIn("general")).toEqual([first, ...missed, last]);
    expect(heardIn("workshop")).toEqual(["next door"]);
    expect(await scout.events("types=native")).toEqual([]);
  });

  test("an unreadable message in a full page does not end the catch-up", async () => {
    const world = await joined({ dialect }, { refreshMs: 60_000 });
    const { sim, scout, ann } = world;
    const missed = Array.from({ length: 70 }, (_, index) => `missed ${index}`);
    await whileAway(world, () => {
      for (const text of missed) {
        sim.world.skewMs += 1000;
        sim.say(ann, text);
      }
      sim.say(ann, "unreadable").content = null;
    });
    const last = await marker(world);
    expect(await heard(scout)).toEqual([...missed, last]);
  });

  test("a long history is not replayed, even where it all has one timestamp", async () => {
    const world = await start({ dialect });
    for (let index = 0; index < 120; index++) world.sim.say(world.ann, "old");
    await act(world.scout, "join");
    await whileAway(world, () => {});
    const last = await marker(world);
    expect(await heard(world.scout)).toEqual([last]);
  });

  test("speech whose reply is lost is not sent again", async () => {
    const { sim, scout } = await joined({ dialect });
    sim.server.loseNextReply(`POST ${GENERAL}`);
    expect((await attempt(scout, "speak", { text: "once" })).code).toBe("outcome_unknown");
    expect(sim.world.posts).toHaveLength(1);
  });
});

test("live speech waits for the catch-up, and a failed catch-up loses nothing", async () => {
  const world = await joined({}, { refreshMs: 60_000 });
  const { sim, scout, ann } = world;
  sim.server.failNext(`GET ${GENERAL}`, { status: 503 });
  const catchUp = sim.server.holdNext(`GET ${GENERAL}`);
  await whileAway(world, () => {
    sim.say(ann, "missed");
    void catchUp.arrived.then(async () => {
      await expect.poll(() => framesOf(sim, "join_room")).toHaveLength(3);
      sim.say(ann, "live");
      send(sim, { type: "typing", roomId: "general", participantId: ann.id });
      await scout.event("types=native");
      catchUp.release();
    });
  });
  await hears(scout, "live");
  expect(await heard(scout)).toEqual(["missed", "live"]);
});

test("speech that falls before an unconfirmed subscription takes hold is found later", async () => {
  const { sim, scout, ann } = await start();
  const refresh = sim.server.holdNext(
    () => framesOf(sim, "join_room").length > 0 && sim.server.requests.at(-1).path === "/api/state",
  );
  await act(scout, "join");
  await refresh.arrived;
  sim.world.posts.push({
    id: "m_unsent",
    roomId: "general",
    sender: ann,
    content: "between",
    time: Date.now(),
  });
  refresh.release();
  expect((await hears(scout, "between")).data.area).toBe("general");
});

test("catching up survives the deletion of the last message heard, and reports what it cannot reach", async () => {
  const world = await joined();
  const { sim, scout, ann } = world;
  const first = await marker(world);
  await whileAway(world, () => {
    sim.world.posts.pop();
    sim.say(ann, "after");
  });
  expect(await heard(scout)).toEqual([first, "after"]);
  await whileAway(world, () => {
    for (let index = 0; index < 150; index++) sim.say(ann, "flood");
  });
  expect((await scout.event("types=native")).data).toEqual({
    name: "history_gap",
    payload: { roomId: "general" },
  });
});

test("a DM begun while the socket was down is caught up, and a reply to it stays private", async () => {
  const world = await joined();
  const { sim, scout, ann, me } = world;
  await whileAway(world, () => sim.whisper(ann, me, "secret"));
  const { data } = await hears(scout, "secret", "addressed=true");
  await act(scout, "speak", { text: "kept", replyTo: data.id });
  const dm = sim.world.directRoom(ann, me).id;
  expect(sim.world.posts.map(({ roomId }) => roomId)).toEqual([dm, dm]);
  expect((await look(scout)).exits).toEqual([{ area: "workshop", name: "workshop" }]);
});

test("a whisper is not said if the world offers a shared room for it", async () => {
  const { sim, scout } = await joined();
  sim.server.failNext("POST /api/dms", { status: 200, body: { id: "general" } });
  expect((await attempt(scout, "speak", { text: "psst", to: "Ann" })).code).toBe("refused");
  expect(sim.world.posts).toEqual([]);
});

test("someone who is offline can still be written to", async () => {
  const { sim, scout, ann, me } = await joined();
  sim.world.setOnline(ann, false);
  await scout.event("types=entity.left");
  await act(scout, "speak", { text: "later", to: "Ann" });
  expect(sim.world.posts[0].roomId).toBe(sim.world.directRoom(ann, me).id);
});

test("replyTo threads under the first message, in that message's room", async () => {
  const { sim, scout, ann } = await joined();
  const root = sim.say(ann, "question");
  await hears(scout, "question");
  await act(scout, "move", { to: { area: "workshop" } });
  const { id } = await act(scout, "speak", { text: "answer", replyTo: root.id });
  await act(scout, "speak", { text: "more", replyTo: id });
  expect(sim.world.posts.slice(1)).toMatchObject(Array(2).fill({ roomId: "general", threadId: root.id }));
  expect((await hears(scout, "more", "own=true")).data.replyTo).toBe(root.id);
});

test("a room that lets a bot in may still refuse its speech", async () => {
  const { sim, scout } = await joined();
  sim.world.room("general").humansOnly = true;
  expect(await attempt(scout, "speak", { text: "Hi" })).toMatchObject({
    code: "refused",
    detail: expect.stringContaining("Bots may not"),
  });
  expect(requestsTo(sim, GENERAL).filter(({ method }) => method === "POST")).toHaveLength(1);
});

test("edits, deletions, reactions and typing reach the world and another avatar", async () => {
  const { sim, scout, gateway, me } = await joined();
  const other = await gateway.agent("other");
  await act(other, "join");
  await expect.poll(() => framesOf(sim, "join_room")).toHaveLength(2);
  const { id } = await act(scout, "speak", { text: "one" });
  await hears(other, "one");
  await act(scout, "speak", { text: "two", replaces: id });
  await act(scout, "commands/edit_message", { id, text: "three" });
  await act(scout, "commands/react", { id, emoji: "thumbsup" });
  await act(scout, "commands/react", { id, emoji: "thumbsup", remove: true });
  await act(scout, "commands/typing");
  await act(scout, "commands/delete_message", { id });
  await other.event("types=speech.deleted");
  const reaction = { messageId: id, emoji: "thumbsup", participantId: me.id };
  expect((await other.events("types=speech.edited,speech.deleted,native")).map(({ data }) => data)).toEqual([
    { id, text: "two" },
    { id, text: "three" },
    { name: "reaction_added", payload: reaction },
    { name: "reaction_removed", payload: reaction },
    { name: "typing", payload: { roomId: "general", participantId: me.id } },
    { id },
  ]);
});

test("an error frame fails the frame that drew it, and no other", async () => {
  const { sim, scout, ann } = await joined();
  const { id } = await act(scout, "speak", { text: "mine" });
  const [typing, edited] = await Promise.all([
    attempt(scout, "commands/typing", { room: "workshop" }),
    attempt(scout, "speak", { text: "edited", replaces: id }),
  ]);
  expect([typing.status, edited.status]).toEqual(["done", "done"]);
  expect((await scout.event("types=native")).data).toEqual({
    name: "error",
    payload: { message: "Not a member" },
  });
  const refusal = await attempt(scout, "commands/delete_message", { id: sim.say(ann, "hers").id });
  expect(refusal).toMatchObject({ code: "refused", native: "Not your message" });
});
