import { describe, expect, test } from "vitest";
import { heard, hears } from "../../../test/support/gateway.js";
import { act, attempt, framesOf, joined, look, marker, start, whileAway } from "./support.js";

const NODE = { dialect: "node" };
const NO_REFRESH = { refreshMs: 60_000 };

async function historyFor(sim, { token }, room) {
  const headers = { authorization: `Bearer ${token}` };
  const response = await fetch(`${sim.url}/api/rooms/${room}/messages`, { headers });
  return (await response.json()).map(({ content }) => content);
}

test("a whisper to someone offline waits in a shared room, where no third member finds it", async () => {
  const { sim, scout } = await joined(NODE);
  const [bob, cy] = [sim.addPerson("Bob", ["workshop"]), sim.addPerson("Cy", ["workshop"])];
  sim.world.setOnline(bob, false);
  await act(scout, "commands/join_room", { room: "workshop" });
  await act(scout, "speak", { text: "later", to: "Bob" });
  expect(await historyFor(sim, bob, "workshop")).toEqual(["later"]);
  expect(await historyFor(sim, cy, "workshop")).toEqual([]);
});

test("without a shared room, a whisper goes only to someone who is online", async () => {
  const { sim, scout } = await joined(NODE);
  const bob = sim.addPerson("Bob", ["workshop"]);
  await act(scout, "speak", { text: "now", to: "Bob" });
  sim.world.setOnline(bob, false);
  expect(await attempt(scout, "speak", { text: "later", to: "Bob" })).toMatchObject({
    code: "unreachable",
    detail: expect.stringContaining("workshop"),
  });
  expect(framesOf(sim, "dm")).toEqual([{ type: "dm", recipientId: bob.id, content: "now" }]);
});

test("a whisper fails if its listener goes offline while it is on its way to no room", async () => {
  const { sim, scout } = await joined(NODE);
  const bob = sim.addPerson("Bob", []);
  sim.world.prependOnceListener("posted", () => sim.world.setOnline(bob, false));
  expect((await attempt(scout, "speak", { text: "psst", to: "Bob" })).code).toBe("unreachable");
});

test("a reply to someone who has been deleted is not sent", async () => {
  const { sim, scout, ann, me } = await joined(NODE, NO_REFRESH);
  const { id } = sim.whisper(ann, me, "bye");
  await hears(scout, "bye");
  sim.world.setOnline(ann, false);
  await scout.event("types=entity.left");
  sim.world.members.delete(ann.id);
  expect((await attempt(scout, "speak", { text: "wait", replyTo: id })).code).toBe("not_found");
  expect(framesOf(sim, "dm")).toEqual([]);
});

test("a whisper that was kept in a room is caught up once, and answered in private", async () => {
  const world = await joined(NODE);
  const { sim, scout, ann, me } = world;
  await whileAway(world, () => sim.whisper(ann, me, "secret", "general"));
  const { data } = await hears(scout, "secret", "addressed=true");
  expect(data.direct).toBe(true);
  await act(scout, "speak", { text: "kept", replyTo: data.id });
  expect(sim.world.posts.at(-1)).toMatchObject({ content: "kept", recipientId: ann.id });
  await whileAway(world, () => {});
  const last = await marker(world);
  expect(await heard(scout, "own=true")).toEqual(["secret", "kept", last]);
});

test("a whisper that only the history command has shown is answered in private too", async () => {
  const { sim, scout, ann } = await start(NODE);
  const me = sim.world.addMember("Scout", "agent");
  sim.whisper(ann, me, "secret", "general");
  await act(scout, "join", { account: { token: me.token } });
  const { messages } = await act(scout, "commands/history");
  await act(scout, "speak", { text: "kept", replyTo: messages[0].id });
  expect(sim.world.posts.at(-1)).toMatchObject({ content: "kept", recipientId: ann.id });
});

describe("a participant with a webhook and no socket", () => {
  async function withHelper(type = "agent") {
    const world = await joined(NODE);
    const helper = world.sim.world.addMember("Helper", type, { webhookUrl: "https://helper.example/hook" });
    world.sim.world.join(helper, "general");
    await act(world.scout, "commands/list_rooms");
    return { ...world, helper };
  }

  test("is in sight without its address, and a mention calls it", async () => {
    const { sim, scout, helper } = await withHelper();
    const { entities } = await look(scout);
    expect(entities.find(({ id }) => id === helper.id)).toMatchObject({
      kind: "bot",
      props: { mentionsOnly: true },
    });
    expect(JSON.stringify(entities)).not.toContain("helper.example");
    await act(scout, "speak", { text: "ping", mentions: ["Helper"] });
    expect(sim.world.webhookCalls).toMatchObject([{ member: helper, post: { content: "@Helper ping" } }]);
  });

  test("is not whispered to, since no whisper calls it", async () => {
    const { sim, scout } = await withHelper();
    expect(await attempt(scout, "speak", { text: "psst", to: "Helper" })).toMatchObject({
      code: "unreachable",
      detail: expect.stringContaining('"mentions"'),
    });
    expect(framesOf(sim, "dm")).toEqual([]);
  });

  test("is not called by a link, even if it is a person", async () => {
    const { sim, scout } = await withHelper("user");
    await act(scout, "speak", { text: "https://x.example/@helper" });
    expect(sim.world.webhookCalls).toEqual([]);
  });
});
