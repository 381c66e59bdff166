import { cpSync, readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { WorldgateError } from "../../src/adapter/index.js";
import { passHours } from "../support/clock.js";
import { at, attempt, begin, joinedScriptedWorld, outcome, scriptedWorld } from "../support/scripted.js";

const east = (x) => ({ to: { x, y: 0 } });
const legs = (script) => script.sent.filter(({ verb }) => verb === "leg").map(({ x }) => x);

/** The status in every `action.finished` event for this action. */
async function endings(client, { id }) {
  const actions = (await client.events("types=action.finished")).map(({ data }) => data.action);
  return actions.filter((action) => action.id === id).map(({ status }) => status);
}

/** A joined world in which `scout` is held on the first leg of a journey east. */
async function midJourney(options) {
  const world = await joinedScriptedWorld(options);
  const leg = world.script.hold("leg");
  const move = await begin(world.scout, "move", east(3));
  await leg.reached();
  return { ...world, leg, move };
}

describe("outcomes", () => {
  test("a journey is 202 with progress while it runs, and then done, once", async () => {
    const { scout, script } = await joinedScriptedWorld();
    const leg = script.hold("leg");
    const { status, body } = await attempt(scout, "move?wait=0.05", east(3));
    expect([status, body.status]).toEqual([202, "running"]);
    await leg.reached();
    expect((await scout.get(`/v1/actions/${body.id}`)).progress).toEqual({ legsLeft: 3 });

    const waiting = outcome(scout, body);
    leg.release();
    expect(await waiting).toMatchObject({ status: "done", result: { position: at(3, 0), confirmed: true } });
    expect((await scout.post(`/v1/actions/${body.id}/cancel`)).status).toBe("done");
    expect(await endings(scout, body)).toEqual(["done"]);
  });

  test.each([
    [
      new WorldgateError("refused", "Muted.", { native: "E_MUTED" }),
      { status: 422, native: "E_MUTED" },
      "failed",
    ],
    [
      new WorldgateError("rate_limited", "Slow down.", { retryAfter: 7 }),
      { status: 429, retryAfter: 7 },
      "failed",
    ],
    [new WorldgateError("outcome_unknown", "No reply."), { status: 504 }, "unknown"],
    [new TypeError("a bug"), { status: 500, code: "internal" }, "failed"],
  ])("%s is a problem that carries the action, and the next one runs", async (error, problem, status) => {
    const { scout, script } = await joinedScriptedWorld();
    script.fail("speak", error);
    const reply = await attempt(scout, "speak", { text: "one" });
    expect(reply.headers.get("content-type")).toBe("application/problem+json");
    expect(reply.status).toBe(problem.status);
    expect(reply.body).toMatchObject({ ...problem, action: { status, input: { text: "one" } } });
    expect((await attempt(scout, "speak", { text: "two" })).status).toBe(200);
    expect(script.said).toEqual(["two"]);
    expect(await endings(scout, reply.body.action)).toEqual([status]);
  });

  test("silence ends as unknown at the deadline, and a late answer changes nothing", async () => {
    const { scout, script } = await joinedScriptedWorld({ settings: { timing: { actionMs: 300 } } });
    const speak = script.hold("speak");
    const { body } = await attempt(scout, "speak", { text: "slow" });
    expect(body).toMatchObject({ status: 504, code: "outcome_unknown" });
    speak.release();
    await scout.act("w", "speak", { text: "marker" });
    expect(script.said).toEqual(["slow", "marker"]);
    expect(await endings(scout, body.action)).toEqual(["unknown"]);
  });

  test("a dry run plans without moving or stopping the journey under way", async () => {
    const { scout, leg, move } = await midJourney();
    const { result } = await scout.act("w", "move", { ...east(-5), dryRun: true });
    expect(result.route.legs).toEqual([{ kind: "walk", to: at(-5, 0) }]);
    leg.release();
    expect((await outcome(scout, move)).result.position).toEqual(at(3, 0));
  });
});

describe("order and cancelling", () => {
  test("a queued action is cancelled at once, and a journey at its next leg", async () => {
    const { scout, script, leg, move } = await midJourney();
    const dig = await begin(scout, "commands/dig", { depth: 1 });
    expect(dig.status).toBe("queued");
    expect((await scout.post(`/v1/actions/${dig.id}/cancel`)).status).toBe("cancelled");
    expect((await scout.request("POST", `/v1/actions/${move.id}/cancel?wait=0`)).status).toBe(202);
    leg.release();

    expect(await outcome(scout, move)).toMatchObject({ status: "cancelled", result: { position: at(1, 0) } });
    expect(legs(script)).toEqual([1]);
    expect([await endings(scout, dig), await endings(scout, move)]).toEqual([["cancelled"], ["cancelled"]]);
  });

  test("a new move replaces the running one and the queued one", async () => {
    const { scout, script, leg, move } = await midJourney();
    const moves = [move, await begin(scout, "move", east(9)), await begin(scout, "move", east(-1))];
    leg.release();
    const ended = await Promise.all(moves.map((action) => outcome(scout, action)));
    expect(ended.map(({ status }) => status)).toEqual(["cancelled", "cancelled", "done"]);
    expect(ended[0].error.detail).toContain("newer move");
    expect(legs(script)).toEqual([1, 0, -1]);
  });

  test("speech does not wait behind a journey", async () => {
    const { scout, leg } = await midJourney();
    expect((await scout.act("w", "speak", { text: "on my way" })).status).toBe("done");
    leg.release();
  });

  test("speech waits where the world cannot do both", async () => {
    const { scout, script, leg } = await midJourney({ driver: { speechWaitsForMoves: true } });
    const speech = await begin(scout, "speak", { text: "here" });
    leg.release();
    await outcome(scout, speech);
    expect(script.sent.map(({ verb }) => verb)).toEqual(["join", "leg", "leg", "leg", "speak"]);
  });

  test("verbs sent during a join wait for it", async () => {
    const { scout, script } = await scriptedWorld();
    const join = script.hold("join");
    await begin(scout, "join");
    const speech = await begin(scout, "speak", { text: "hello" });
    join.release();
    expect([speech.status, (await outcome(scout, speech)).status]).toEqual(["queued", "done"]);
  });

  test("the queue keeps its order and its bound, and holds up no other agent", async () => {
    const { gateway, scout, script } = await joinedScriptedWorld();
    const speak = script.hold("speak");
    const texts = Array.from({ length: 100 }, (_, index) => `line ${index}`);
    const queued = [];
    for (const text of texts) queued.push(await begin(scout, "speak", { text }));
    const refused = await attempt(scout, "speak", { text: "too many" });
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "1"]);

    const ada = await gateway.agent("ada");
    await ada.act("w", "join");
    await ada.act("w", "speak", { text: "ada" });
    speak.release();
    await outcome(scout, queued.at(-1));
    expect(script.said).toEqual(["ada", ...texts]);
  });
});

describe("the journal", () => {
  test("keeps a key that is used again while the old action that freed it is being removed", async () => {
    let store = null;
    const wrapStore = (opened) => (store = opened);
    const { gateway, scout, script } = await joinedScriptedWorld({ seams: { wrapStore, sweepMs: 20 } });
    const speak = () => attempt(scout, "speak", { text: "once" }, { "idempotency-key": "k" });
    script.fail("speak", new WorldgateError("rate_limited", "Slow down.", { retryAfter: 1 }));
    const old = (await speak()).body.action;

    // The sweep stops just after it has read that the old action still holds the key.
    const { get } = store;
    const release = await new Promise((stalled) => {
      store.get = async (collection, key) => {
        const value = await get(collection, key);
        if (collection !== "actions-by-key") return value;
        store.get = get;
        await new Promise(stalled);
        return value;
      };
      // Far past the retention, since ids never go back after other tests have set the clock ahead.
      passHours(60 * 24);
    });
    const again = speak();
    const ada = await gateway.agent("ada");
    await ada.act("w", "join");
    await ada.act("w", "speak", { text: "meanwhile" });
    release();

    const { id } = (await again).body;
    await expect.poll(async () => (await scout.request("GET", `/v1/actions/${old.id}`)).status).toBe(404);
    expect((await speak()).body.id).toBe(id);
    expect(script.said.filter((text) => text === "once")).toHaveLength(1);
  });

  test("pages newest first, filters, and shows an agent only its own", async () => {
    const { gateway, scout } = await joinedScriptedWorld();
    const ada = await gateway.agent("ada");
    const adas = await ada.act("w", "join");
    for (const text of ["a", "b", "c"]) await scout.act("w", "speak", { text });
    await attempt(scout, "move", { to: { area: "moon" } });
    const kinds = async (client, query) =>
      (await client.get(`/v1/actions?${query}`)).actions.map(({ kind }) => kind);

    const first = await scout.get("/v1/actions?kind=speak&limit=2");
    const second = await scout.get(`/v1/actions?kind=speak&limit=2&cursor=${first.next}`);
    expect([...first.actions, ...second.actions].map(({ input }) => input.text)).toEqual(["c", "b", "a"]);
    expect(second.next).toBeUndefined();
    expect(await kinds(scout, "status=failed,unknown")).toEqual(["move"]);
    expect(await kinds(scout, "world=elsewhere")).toEqual([]);
    expect(await kinds(gateway.admin, "kind=join")).toEqual(["join", "join"]);
    expect(await kinds(gateway.admin, "agent=ada")).toEqual(["join"]);

    expect(await kinds(scout, "kind=join")).toEqual(["join"]);
    expect((await scout.request("GET", "/v1/actions?agent=ada")).status).toBe(403);
    expect((await scout.request("GET", `/v1/actions/${adas.id}`)).status).toBe(404);
    expect((await scout.request("POST", `/v1/actions/${adas.id}/cancel`)).status).toBe(404);
  });

  test("a clean stop ends open actions once", async () => {
    const { gateway, scout, script, move } = await midJourney();
    const dig = await begin(scout, "commands/dig", { depth: 1 });
    await gateway.restart();
    expect([await endings(scout, move), await endings(scout, dig)]).toEqual([["unknown"], ["cancelled"]]);
    expect(legs(script)).toEqual([]);
  });

  test("what a crash left open ends once, and is never sent again", async () => {
    const { gateway, scout, script, leg, move } = await midJourney();
    const dig = await begin(scout, "commands/dig", { depth: 1 });
    // The files as they are now are what a power cut would leave.
    const data = `${gateway.dataDir}/crashed`;
    const files = readdirSync(gateway.dataDir);
    for (const file of files) cpSync(`${gateway.dataDir}/${file}`, `${data}/${file}`);
    leg.release();
    await outcome(scout, dig);
    script.sent = [];

    await gateway.restart({ data, worlds: { w: { adapter: "scripted" } } });
    await gateway.restart();
    await scout.act("w", "speak", { text: "marker" });
    expect([await endings(scout, move), await endings(scout, dig)]).toEqual([["unknown"], ["cancelled"]]);
    expect(legs(script)).toEqual([]);
  });
});

describe("idempotency", () => {
  const key = { "idempotency-key": "k1" };

  test("two concurrent speaks with one key make one utterance", async () => {
    const { scout, script } = await joinedScriptedWorld();
    const replies = await Promise.all([
      attempt(scout, "speak", { text: "once", channel: "local" }, key),
      attempt(scout, "speak", { channel: "local", text: "once" }, key),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([200, 200]);
    expect(replies[1].body).toEqual(replies[0].body);
    expect(script.said).toEqual(["once"]);
  });

  test("a key survives a restart, refuses another body, and is one agent's own", async () => {
    const { gateway, scout, script } = await joinedScriptedWorld();
    const first = await attempt(scout, "speak", { text: "once" }, key);
    await gateway.restart();
    expect((await attempt(scout, "speak", { text: "once" }, key)).body).toEqual(first.body);
    expect((await attempt(scout, "speak", { text: "other" }, key)).body).toMatchObject({
      status: 409,
      code: "conflict",
    });

    const ada = await gateway.agent("ada");
    expect((await attempt(ada, "speak", { text: "ada" }, key)).body.code).toBe("not_joined");
    await ada.act("w", "join");
    await attempt(ada, "speak", { text: "ada" }, key);
    expect(script.said).toEqual(["once", "ada"]);
  });

  test("a retry of an unknown outcome is not sent again", async () => {
    const { scout, script } = await joinedScriptedWorld();
    script.fail("speak", new WorldgateError("outcome_unknown", "No reply."));
    const first = await attempt(scout, "speak", { text: "lost" }, key);
    expect(await attempt(scout, "speak", { text: "lost" }, key)).toMatchObject({
      status: 504,
      body: first.body,
    });
    expect(script.said).toEqual([]);
  });
});
