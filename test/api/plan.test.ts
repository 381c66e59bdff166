import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { defineCommand, WorldgateError, z } from "../../src/adapter/index.js";
import { temporaryFolder } from "../support/cli.js";
import { attempt, begin, joinedScriptedWorld, outcome, person } from "../support/scripted.js";

const dig = (times) => ({ command: "dig", input: { depth: 1 }, times });
const goTo = (x) => ({ move: { to: { x, y: 0 } } });
const say = (text) => ({ speak: { text } });
const verbsOf = ({ sent }) => sent.slice(1).map(({ verb, text }) => text ?? verb);

test("a plan is one action, which sums up each step and gives the body afterwards", async () => {
  let ore = 0;
  const mine = defineCommand({
    description: "Mine",
    input: z.strictObject({}),
    run: async () => ({ ore: ++ore, log: "x".repeat(5000) }),
  });
  const body = () => ({ vitals: {}, inventory: [{ item: "ore", count: ore }], conditions: [] });
  const { scout, script } = await joinedScriptedWorld({ driver: { commands: { mine }, body } });
  const action = await scout.act("w", "plan", {
    steps: [goTo(2), { command: "mine", times: 5 }, say("done")],
  });
  expect(action).toMatchObject({ kind: "plan", status: "done" });
  expect(action.result).toMatchObject({
    steps: [
      { step: 1, did: "move", status: "done", result: { position: { x: 2 } } },
      { step: 2, did: "mine", status: "done", runs: 5, result: { ore: 5, omitted: ["log"] } },
      { step: 3, did: "speak", status: "done", result: { parts: 1 } },
    ],
    position: { x: 2 },
    body: { inventory: [{ item: "ore", count: 5 }] },
  });
  expect(verbsOf(script)).toEqual(["leg", "leg", "done"]);
  expect((await scout.get("/v1/actions")).actions.map(({ kind }) => kind)).toEqual(["plan", "join"]);
});

test.each([
  [[say("hi"), { command: "dug" }], 404, /^Step 2 \(dug\).*"dig"/],
  [[say("hi"), { command: "dig", input: { depth: 0 } }], 400, /^Step 2 \(dig\): "depth"/],
  [[say("hi"), { speak: { text: "a", channel: "nope" } }], 400, /^Step 2 \(speak\)/],
  [[{ ...say("hi"), ...goTo(1) }], 400, /"steps.0" must be one of/],
  [[{ ...say("hi"), times: 2 }], 400, /"steps.0" must be one of/],
  [[{ move: { to: { entity: "ann" }, follow: true } }], 400, /cannot follow/],
  [Array(51).fill(say("hi")), 400, /at most 50/],
  [[dig(150), dig(51)], 400, /at most 200 runs/],
  [[], 400, /at least 1/],
])("nothing runs of a plan with a fault in it (%#)", async (steps, status, detail) => {
  const { scout, script } = await joinedScriptedWorld();
  expect((await attempt(scout, "plan", { steps })).body).toMatchObject({
    status,
    detail: expect.stringMatching(detail),
  });
  expect(verbsOf(script)).toEqual([]);
});

test("it stops at the first failure, says how far it got, and keeps its idempotency key", async () => {
  const { scout, script } = await joinedScriptedWorld();
  script.hold("dig").release();
  script.fail("dig", new WorldgateError("rate_limited", "Too deep."));
  const send = () =>
    attempt(scout, "plan", { steps: [say("one"), dig(3), say("two")] }, { "idempotency-key": "k" });
  const { body } = await send();
  expect(body).toMatchObject({ code: "rate_limited", detail: "Step 2 (dig): Too deep." });
  expect(body.action.result.steps).toMatchObject([{ status: "done" }, { status: "stopped", runs: 1 }]);
  expect((await send()).body.action.id).toBe(body.action.id);
  expect(verbsOf(script)).toEqual(["one"]);
});

test.each([
  ["speech to it", true, (script) => script.say(person("ann"), "Scout, stop"), /spoke to you/],
  ["a notice", true, (script) => script.avatars.scout.view.notice("harm", "Ouch"), /notice/],
  ["other speech", true, (script) => script.say(person("ann"), "nice day"), undefined],
  ["speech to it", false, (script) => script.say(person("ann"), "Scout, stop"), undefined],
])("after %s, with interruptible %s", async (_what, interruptible, happen, why) => {
  const { scout, script } = await joinedScriptedWorld();
  script.say(person("ann"), "Scout, this came before");
  script.hold("dig").release();
  const gate = script.hold("dig");
  const action = await begin(scout, "plan", { steps: [dig(4), say("end")], interruptible });
  await gate.reached();
  expect((await scout.get(`/v1/actions/${action.id}`)).progress).toEqual({
    step: 1,
    of: 2,
    doing: "dig",
    run: 2,
    times: 4,
  });
  happen(script);
  gate.release();
  const { status, error, result } = await outcome(scout, action);
  expect([status, result.steps[0].runs]).toEqual(why ? ["cancelled", 2] : ["done", 4]);
  expect(error?.detail).toEqual(why && expect.stringMatching(why));
});

test("an interruptible plan does not begin if the agent was spoken to while it was queued", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const gate = script.hold("dig");
  await begin(scout, "commands/dig", { depth: 1 });
  await gate.reached();
  const action = await begin(scout, "plan", { steps: [say("never")], interruptible: true });
  script.say(person("ann"), "Scout, stop");
  gate.release();
  expect((await outcome(scout, action)).error.detail).toMatch(/spoke to you/);
  expect(script.said).toEqual([]);
});

test("a new move cancels a plan and a command that is a journey, and no other command", async () => {
  const input = z.strictObject({});
  const run = (_session, _input, { signal }) =>
    new Promise((_resolve, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
  const commands = { roam: defineCommand({ description: "Roam", journey: true, input, run }) };
  const { scout, script } = await joinedScriptedWorld({ driver: { commands } });
  const started = [
    await begin(scout, "commands/roam"),
    await begin(scout, "plan", { steps: [say("never")] }),
  ];
  started.push(await begin(scout, "commands/dig", { depth: 1 }));
  await scout.act("w", "move", { to: { x: 1, y: 0 } });
  const statuses = await Promise.all(started.map(async (action) => (await outcome(scout, action)).status));
  expect(statuses).toEqual(["cancelled", "cancelled", "done"]);
  expect(script.said).toEqual([]);
});

test("a command's summary stands for its result in a plan, and only there", async () => {
  const run = async () => ({ ore: 1, character: "long" });
  const summarize = ({ ore }) => ({ ore });
  const mine = defineCommand({ description: "Mine", input: z.strictObject({}), run, summarize });
  const { scout } = await joinedScriptedWorld({ driver: { commands: { mine } } });
  expect((await scout.act("w", "plan", { steps: [{ command: "mine" }] })).result.steps[0].result).toEqual({
    ore: 1,
  });
  expect((await scout.act("w", "commands/mine")).result).toEqual({ ore: 1, character: "long" });
});

test("an immediate command runs during a plan, and leaves it running", async () => {
  const input = z.strictObject({});
  const flee = defineCommand({
    description: "Flee",
    immediate: true,
    input,
    run: async () => ({ fled: true }),
  });
  const { scout, script } = await joinedScriptedWorld({ driver: { commands: { flee } } });
  const gate = script.hold("leg");
  const plan = await begin(scout, "plan", { steps: [goTo(2)] });
  await gate.reached();
  expect((await scout.act("w", "commands/flee")).result).toEqual({ fled: true });
  gate.release();
  expect((await outcome(scout, plan)).status).toBe("done");
});

test("after a crash no step runs again, and the journal says which was running", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld();
  const gate = script.hold("dig");
  const send = (query) =>
    attempt(scout, `plan${query}`, { steps: [say("one"), dig(), say("two")] }, { "idempotency-key": "k" });
  await send("?wait=0");
  await gate.reached();
  await gateway.agent("barrier");
  // The files as a crash would leave them.
  const data = temporaryFolder();
  cpSync(gateway.dataDir, data, { recursive: true });
  gate.release();
  await gateway.stop();
  script.sent.length = 0;

  await gateway.restart({ data, worlds: { w: { adapter: "scripted" } } });
  expect((await send("")).body.action).toMatchObject({
    status: "unknown",
    progress: { step: 2, doing: "dig" },
  });
  const { actions } = await scout.get("/v1/actions");
  const texts = [
    await scout.get("/v1/me?format=text"),
    await scout.post("/v1/listen?format=text", {}),
    await scout.get(`/v1/actions/${actions[0].id}?format=text`),
  ];
  for (const text of texts) expect(text).toContain("{step: 2, of: 3");
  expect(script.said).toEqual([]);
});

test("a plan or a command that was turned away before it sent anything frees its key", async () => {
  let refusals = 2;
  const run = async (_session, _input, action) => {
    action.progress({ waitingFor: "the game", accepted: false });
    if (refusals-- > 0) throw new WorldgateError("rate_limited", "Slow down.");
    return {};
  };
  const commands = { mine: defineCommand({ description: "Mine", input: z.strictObject({}), run }) };
  const { scout, script } = await joinedScriptedWorld({ driver: { commands } });
  const send = async (key, verb, body) =>
    (await attempt(scout, verb, body, { "idempotency-key": key })).status;
  const calls = [
    ["a", "commands/mine", {}],
    ["b", "plan", { steps: [{ command: "mine" }] }],
    ["c", "plan", { steps: [say("hi")] }],
  ];
  script.fail("speak", new WorldgateError("rate_limited", "Slow down."));
  for (const status of [429, 200]) for (const call of calls) expect(await send(...call)).toBe(status);
  expect(script.said).toEqual(["hi"]);
});
