import { expect, test } from "vitest";
import { numbered, stage, texts } from "../events/stage.js";
import { overHttp } from "../mcp/support.js";

const YARD = { worlds: ["yard"], types: ["speech.heard"] };
const HALL = { worlds: ["hall"], types: ["speech.heard", "notice"] };

async function joined(config = {}, seams = {}) {
  const world = await stage(config, seams);
  await world.scout.act("hall", "join");
  const listen = async (filter, fields = {}) => {
    await world.cursor();
    const { events, waiting } = await world.scout.post("/v1/listen", { filter, ...fields });
    return [texts(events), waiting];
  };
  return { ...world, listen };
}

test("what a filter leaves out waits if it is for the agent, once, and across a restart", async () => {
  const { say, whisper, notice, listen, restart } = await joined();
  whisper("scout", "psst");
  say("chatter");
  say("scout, hello");
  notice("scout", "hit");
  say("out here", { world: "yard" });
  expect(await listen(YARD)).toEqual([["out here"], 3]);
  await restart();
  expect(await listen(YARD)).toEqual([[], 3]);
  expect(await listen({ match: "hello" })).toEqual([["scout, hello"], 2]);
  say("newer");
  expect(await listen(HALL, { limit: 1 })).toEqual([["psst"], 1]);
  expect(await listen(HALL)).toEqual([["hit", "newer"], 0]);
  expect(await listen({})).toEqual([[], 0]);
});

test("a listen that is already waiting passes over nothing either, and a lost reply can be read again", async () => {
  const { scout, say, whisper, cursor } = await joined();
  const waiting = scout.post("/v1/listen", { filter: YARD, wait: 20 });
  await cursor();
  whisper("scout", "psst");
  await cursor();
  say("wake up", { world: "yard" });
  expect(await waiting).toMatchObject({ waiting: 1 });
  const { events, previous } = await scout.post("/v1/listen", { filter: HALL, wait: 20 });
  expect(texts(events)).toEqual(["psst"]);
  expect(await scout.events("worlds=hall", previous)).toEqual(events);
});

test("concurrent listens get each waiting event once", async () => {
  const { whisper, listen } = await joined();
  for (const text of numbered(12)) whisper("scout", text);
  await listen(YARD);
  const replies = await Promise.all(numbered(6).map(() => listen(HALL, { limit: 3 })));
  expect(replies.flatMap(([heard]) => heard).sort()).toEqual(numbered(12).sort());
});

test("past its bound the oldest give way to one gap, which waits like them", async () => {
  const { whisper, listen } = await joined();
  const said = numbered(1005);
  for (const text of said) whisper("scout", text);
  expect(await listen(YARD)).toEqual([[], 1000]);
  expect(await listen(HALL, { limit: 1000 })).toEqual([["feed.gap", ...said.slice(5, -1)], 1]);
});

test("nothing waits from a world that the agent may no longer enter", async () => {
  const { gateway, whisper, listen } = await joined();
  whisper("scout", "psst");
  await listen(YARD);
  await gateway.admin.request("PATCH", "/v1/agents/scout", { worlds: ["yard"] });
  expect(await listen({ types: ["speech.heard"] })).toEqual([[], 0]);
});

test("a model is told that something waits", async () => {
  const { gateway, scout, whisper, cursor } = await joined();
  const { call } = await overHttp(gateway, scout);
  whisper("scout", "psst");
  await cursor();
  expect(await call("listen", { world: "yard" })).toMatchObject({
    text: expect.stringContaining("Waiting for you outside this filter: 1."),
    data: { waiting: 1 },
  });
  expect((await call("listen")).text).toContain('whispered: "psst"');
});
