import { describe, expect, test } from "vitest";
import { defineCommand, sleep, WorldgateError, z } from "../../src/adapter/index.js";
import { bridged } from "../bridges/bridged.js";
import { hears } from "../support/gateway.js";
import { at, attempt, begin, joinedScriptedWorld, outcome, person, thing } from "../support/scripted.js";

const ann = person("ann", at(1, 1), { name: "Ann" });
const listen = (client, body = {}) => client.post("/v1/listen?format=text", body);
const NOTHING = "Nothing new. Call listen with wait to wait for something.\n";

test("every route of the agent's OpenAPI document answers in text, and there are at most 30", async () => {
  const { scout, script } = await joinedScriptedWorld();
  script.view.put(ann);
  const { id } = await scout.act("w", "join");
  const { paths, webhooks } = await scout.get("/openapi.json?for=agent");
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { operationId }]) => [method.toUpperCase(), path, operationId]),
  );
  expect(routes.length).toBeLessThanOrEqual(30);
  expect([webhooks, paths["/v1/agents"], paths["/v1/events/stream"]]).toEqual(Array(3).fill(undefined));
  const bodies = {
    move: { to: { x: 1, y: 0 } },
    speak: { text: "hi" },
    command: { depth: 1 },
    plan: { steps: [{ command: "dig", input: { depth: 2 }, times: 2 }] },
  };
  const texts = {};
  for (const [method, path, name] of routes) {
    const params = { world: "w", name: "dig", id: name === "getEntity" ? "ann" : id };
    const address = `${path.replace(/{(\w+)}/g, (_all, field) => params[field])}?format=text`;
    await scout.act("w", "join");
    const { status, headers, body } = await scout.request(method, address, bodies[name]);
    expect([name, status, headers.get("content-type")]).toEqual([name, 200, "text/plain; charset=utf-8"]);
    texts[name] = body;
  }
  expect(texts).toMatchObject({
    plan: expect.stringContaining("\n1. dig ×2: done last: {depth: 2}\nYou are at (1, 0) in main.\n"),
    commands: '- dig: "Dig a hole" Input: {depth*: integer, quietly: boolean}\n',
    listAreas: '- main "Main hall"\n',
    getEntity: '"Ann" [person, id ann] at (1, 1) in main\n',
    me: expect.stringContaining('- w: "Scout" [id body-scout] at (1, 0) in main'),
  });
});

test("text has the status that JSON would have, and says what to do next", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const asText = async (verb, body) => {
    const reply = await attempt(scout, verb, body);
    return `${reply.status} ${reply.body}`;
  };
  expect(await asText("speak?format=text", { txt: "hi" })).toMatch(/^400 invalid_request: .*"text"/);
  expect(await asText("move?format=text", { to: { entity: "nobody" } })).toMatch(/^404 move in w: failed/);
  const gate = script.hold("leg");
  expect(await asText("move?format=text&wait=0", { to: { x: 1, y: 0 } })).toMatch(
    /^202 .*GET \/v1\/actions\/act_/s,
  );
  gate.release();
});

test("a long list of commands is names alone, and q gives several of them whole", async () => {
  const input = z.strictObject({ mode: z.enum(["a", "b"]).default("a").describe("How") });
  const command = defineCommand({
    description: "Does one of very many things. ".repeat(5),
    input,
    run: async () => ({}),
  });
  const commands = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`c${n}`, command]));
  const { scout } = await joinedScriptedWorld({ driver: { commands } });
  const all = await scout.get("/v1/worlds/w/commands?format=text");
  expect(all).toMatch(/^Commands: c0, c1, .*c199.*, dig\n/);
  expect(all.length).toBeLessThan(1500);
  expect(await scout.get("/v1/worlds/w/commands?format=text&q=c7+dig")).toMatch(
    /^- c7: .* Input: {mode: "a"\|"b" = "a" \("How"\)}\n- dig: .*\n$/,
  );
});

describe("a text listen", () => {
  test("waits through statuses, its own actions and arrivals, and sums those up", async () => {
    const { scout, script } = await joinedScriptedWorld();
    script.view.put(person("bob", at(2, 2), { name: "Bob" }));
    await scout.event("types=entity.appeared", ({ data }) => data.entity.id === "bob");
    await listen(scout);
    await scout.act("w", "speak", { text: "Hello" });
    const heard = listen(scout, { wait: 20 });
    script.view.put(ann);
    script.view.put(thing("star", at(3, 3), { name: "Hearth Star" }));
    script.view.put(person("passer", at(5, 5)));
    for (const id of ["bob", "star", "passer"]) script.view.remove(id);
    await scout.act("w", "commands/dig", { depth: 1 });
    const { id } = script.say(ann, "Hi");
    expect(await heard).toBe(
      `[w] Now in sight: "Ann". Out of sight: "Bob".\n[w] "Ann" [id ann] said: "Hi" (speech ${id})\n`,
    );
  });

  test("gives an outcome unless the agent has had it, while waiting or afterwards", async () => {
    const { gateway, scout, script } = await joinedScriptedWorld();
    const digUnseen = async () => {
      const gate = script.hold("dig");
      const action = await begin(scout, "commands/dig", { depth: 4 });
      gate.release();
      await outcome(gateway.admin, action);
      return action;
    };
    await outcome(scout, await digUnseen());
    expect(await listen(scout)).toBe(NOTHING);
    const { id } = await digUnseen();
    expect(await listen(scout)).toBe(
      `[w] Your command dig in w: done (action ${id})\n  Result: {depth: 4}\n`,
    );
  });

  test("loses no outcome whose commit outlasts the caller's wait", async () => {
    // Stands for a disk that is slower than the wait is long.
    const wrapStore = (store) => ({
      ...store,
      async commit(events, writes) {
        if (JSON.stringify(writes).includes("told")) await sleep(600, new AbortController().signal);
        return store.commit(events, writes);
      },
    });
    const { scout } = await joinedScriptedWorld({ seams: { wrapStore } });
    const reply = await scout.post("/v1/worlds/w/commands/dig?wait=0.3&format=text", { depth: 1 });
    await scout.event("types=action.finished", ({ data }) => data.action.command === "dig");
    expect(`${reply}${await listen(scout)}`.match(/dig in w: done/g)).toHaveLength(1);
  });

  test("says so when it leaves a long result out", async () => {
    const run = async () => ({ log: "x".repeat(2000) });
    const read = defineCommand({ description: "Read", input: z.strictObject({}), run });
    const { scout } = await joinedScriptedWorld({ driver: { commands: { read } } });
    await scout.act("w", "commands/read");
    const heard = await listen(scout, { filter: { types: ["action.finished"] } });
    expect(heard).toMatch(/command read in w: done .*\n.*Get this action by its id/);
  });

  test("gives whatever types it names, and a long backlog in short replies with nothing lost", async () => {
    const { scout, script } = await joinedScriptedWorld();
    expect(await listen(scout, { filter: { types: ["action.finished"] } })).toContain("Your join in w: done");
    for (let n = 0; n < 60; n++) script.say(ann, `line${n} ${"x".repeat(500)}`);
    script.avatars.scout.view.notice("harm", "Ouch");
    await scout.event("types=notice");
    const replies = [await listen(scout)];
    while (replies.at(-1).includes("Call listen again")) replies.push(await listen(scout));
    expect(Math.max(...replies.map(({ length }) => length))).toBeLessThan(12_000);
    expect(replies.join().match(/line\d+|Notice harm/g)).toHaveLength(61);
  });

  test("gives a bridged line once, whichever ends the agent is at", async () => {
    const { gateway, grid, chat, ann, bob } = await bridged();
    const [both, far] = [await gateway.agent("both"), await gateway.agent("far", { worlds: ["mesh"] })];
    for (const world of ["rc", "mesh"]) await both.act(world, "join");
    await far.act("mesh", "join");
    const linesOf = async (client) => (await listen(client)).match(/from the \w+/g);
    grid.say(ann, "from the grid");
    for (const client of [both, far]) await hears(client, "[Ann @ rc] from the grid");
    expect(await linesOf(both)).toEqual(["from the grid"]);
    chat.say(bob, "from the room");
    await hears(both, "[Bob @ mesh] from the room");
    await hears(far, "from the room");
    expect(await linesOf(both)).toEqual(["from the room"]);
    expect(await linesOf(far)).toEqual(["from the grid", "from the room"]);
  });

  test("gives a bridged line that only resembles one that it gave before", async () => {
    const { gateway, grid, ann } = await bridged();
    const scout = await gateway.agent("scout");
    for (const world of ["rc", "mesh"]) await scout.act(world, "join");
    const report = "The build report for the nightly release branch says";
    const say = async (ending) => {
      grid.say(ann, `${report} ${ending}`);
      await hears(scout, `[Ann @ rc] ${report} ${ending}`);
    };
    await say("passed");
    expect((await listen(scout)).match(/says \w+/g)).toEqual(["says passed"]);
    await say("failed");
    const inRoom = await listen(scout, { filter: { worlds: ["mesh"] } });
    expect(inRoom.match(/says \w+/g)).toEqual(["says failed"]);
  });
});

test("a look names the area of speech from another that the avatar is in", async () => {
  const { scout, script } = await joinedScriptedWorld();
  const self = script.view.get("body-scout");
  script.view.put({ ...self, areas: [self.position.area, "hall"] });
  for (const area of [self.position.area, "hall"])
    script.view.hear({ id: area, speaker: ann, text: "@\u200bBob hi", area });
  const look = await scout.get("/v1/worlds/w/look?format=text");
  expect(look.match(/said.*?: ".*"/g)).toEqual(['said: "@Bob hi"', 'said in hall: "@Bob hi"']);
});

test("a plan that stopped says to send only the rest again", async () => {
  const { scout, script } = await joinedScriptedWorld();
  script.fail("dig", new WorldgateError("refused", "Too hard."));
  const steps = [{ speak: { text: "hi" } }, { command: "dig", input: { depth: 1 } }];
  const { body } = await attempt(scout, "plan?format=text", { steps });
  expect(body).toMatch(/1\. speak: done.*2\. dig: stopped.*send the rest as a new plan/s);
});

test("`me` says what is running, what was last done and how much is waiting", async () => {
  const { scout, script } = await joinedScriptedWorld();
  for (let n = 0; n < 6; n++) await scout.act("w", "speak", { text: `line ${n} ${"x".repeat(30 * n)}` });
  const gate = script.hold("leg");
  const moving = await begin(scout, "move", { to: { x: 3, y: 0 } });
  await gate.reached();
  script.whisper(ann, "passed over");
  await hears(scout, "passed over");
  await scout.post("/v1/listen", { filter: { types: ["action.finished"] } });
  script.say(ann, "not for anyone");
  script.avatars.scout.view.notice("harm", "Ouch");
  await scout.event("types=notice");

  const me = await scout.get("/v1/me");
  expect(me).toMatchObject({ running: [{ id: moving.id, progress: { legsLeft: 3 } }], waiting: 2 });
  expect(me.recent.map(({ input }) => input.text[5])).toEqual([..."54321"]);
  const text = await scout.get("/v1/me?format=text");
  expect(text).toMatch(
    /running \(action \w+\) {to: {x: 3, y: 0}}; progress {legsLeft: 3}.*Waiting for you: 2/s,
  );
  expect(text).toContain("Older ones: GET /v1/actions");
  expect(text.length).toBeLessThan(1500);
  await listen(scout);
  expect((await scout.get("/v1/me")).waiting).toBe(0);
  gate.release();
});

test("/SKILL.md is the guide under an Agent Skill's front matter", async () => {
  const { gateway } = await joinedScriptedWorld();
  const [skill, guide] = await Promise.all(
    ["SKILL.md", "llms.txt"].map(async (file) => (await fetch(`${gateway.url}/${file}`)).text()),
  );
  expect(skill).toMatch(/^---\nname: worldgate\ndescription: [^:\n]{20,1024}\n---\n/);
  expect(skill).toContain(guide.slice(guide.indexOf("## Routes")));
});
