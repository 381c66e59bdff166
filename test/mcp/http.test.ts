import { describe, expect, test } from "vitest";
import { bearer, openStreams } from "../safety/support.js";
import { at, joinedScriptedWorld, person, scriptedWorld } from "../support/scripted.js";
import { MODES, overHttp, steadyAddress } from "./support.js";

const ada = person("ada", at(2, 0), { name: "Ada" });

describe.each(MODES)("with protocol %j", (mode) => {
  test("an agent plays with all twelve tools", async () => {
    const { gateway, scout, script } = await scriptedWorld();
    script.view.put(ada);
    const { call } = await overHttp(gateway, scout, mode);
    const world = "w";
    expect((await call("worlds")).text).toMatch(
      /^- w: online; can move, speak.*; areas main; channels local/,
    );
    expect((await call("join", { world })).text).toContain(
      'You are "Scout" [id body-scout] at (0, 0) in main',
    );
    const seen = await call("look", { world });
    expect(seen.text).toContain('"Ada" [person, id ada] 2 east');
    expect(seen.data.entities).toMatchObject([{ id: "ada" }]);
    const moved = await call("move", { world, to: { entity: "Ada" } });
    expect(moved.text).toContain("You are at (2, 0) in main.");
    expect((await call("action", { id: moved.data.id })).data).toEqual(moved.data);
    await call("speak", { world, text: "Hello" });
    expect(script.said).toEqual(["Hello"]);
    const { id } = script.say(ada, "Hi", { mentions: ["body-scout"] });
    const heard = await call("listen", { wait: 20, filter: { addressed: true } });
    expect(heard.text).toBe(`[w] "Ada" [id ada] said to you: "Hi" (speech ${id})`);
    expect((await call("commands", { world })).text).toMatch(/^- dig: "Dig a hole" Input: .*depth/);
    const dug = await call("command", { world, name: "dig", input: { depth: "3" } });
    expect(dug.data).toMatchObject({ status: "done", result: { depth: 3 } });
    expect((await call("plan", { world, steps: [{ speak: { text: "Bye" } }] })).text).toContain(
      "1. speak: done",
    );
    expect((await call("me")).data.recent[0].kind).toBe("plan");
    await call("leave", { world });
    expect((await scout.get("/v1/me")).avatars).toEqual([]);
  });

  test("a long journey reports progress, returns its id, and can be cancelled", async () => {
    const { gateway, scout, script } = await joinedScriptedWorld();
    const { call } = await overHttp(gateway, scout, mode);
    const gate = script.hold("leg");
    const going = await call("move", { world: "w", to: { x: 5, y: 0 }, wait: 0 });
    const { id } = going.data;
    expect(going).toMatchObject({ isError: false, text: expect.stringContaining(`action with id "${id}"`) });
    await gate.reached();
    const reports = [];
    const onprogress = (report) => reports.push(report) === 2 && gate.release();
    const stopped = await call("action", { id, cancel: true, wait: 30 }, { onprogress });
    expect(reports.slice(0, 2)).toMatchObject(
      [1, 2].map((progress) => ({ progress, message: expect.stringContaining("{legsLeft: 5}") })),
    );
    expect(stopped).toMatchObject({ isError: false, data: { status: "cancelled" } });
    expect(script.view.get("body-scout").position.x).toBe(1);
  });

  test("a listen that the client cancels takes nothing", async () => {
    const { gateway, scout, script } = await joinedScriptedWorld();
    const { call } = await overHttp(gateway, scout, mode);
    const args = { wait: 30, filter: { types: ["speech.*"] } };
    const controller = new AbortController();
    const abandoned = call("listen", args, { signal: controller.signal });
    await expect.poll(() => openStreams(gateway)).toBe(1);
    controller.abort();
    await expect(abandoned).rejects.toThrow();
    await expect.poll(() => openStreams(gateway)).toBe(0);
    script.say(ada, "still here");
    expect((await call("listen", args)).text).toContain('"still here"');
  });

  test("a call that a restart interrupts gives its action, and the same client carries on", async () => {
    const { gateway, scout, script } = await joinedScriptedWorld();
    const address = await steadyAddress(gateway);
    const { call } = await overHttp(address, scout, mode);
    const gate = script.hold("leg");
    const moving = call("move", { world: "w", to: { x: 5, y: 0 } });
    await gate.reached();
    script.say(ada, "before");
    const restarted = address.restart();
    const { id } = (await moving).data;
    gate.release();
    await restarted;
    expect((await call("action", { id })).data).toMatchObject({ id, finishedAt: expect.any(String) });
    expect((await call("listen")).text).toContain('"before"');
    expect((await call("speak", { world: "w", text: "after" })).data.status).toBe("done");
  });
});

describe("the door", () => {
  const message = (id = 1) => ({ jsonrpc: "2.0", id, method: "tools/call", params: { name: "worlds" } });
  const post = ({ url }, headers, body = JSON.stringify(message())) =>
    fetch(`${url}/mcp`, {
      method: "POST",
      headers: {
        "content-type": "application/json",
        accept: "application/json, text/event-stream",
        ...headers,
      },
      body,
    });

  test("takes an agent's key, from no foreign page, with a body of the usual size", async () => {
    const { gateway, scout } = await scriptedWorld();
    const status = async (...request) => (await post(gateway, ...request)).status;
    const keyless = await post(gateway, {});
    expect([keyless.status, keyless.headers.get("www-authenticate")]).toEqual([401, "Bearer"]);
    expect(await status(bearer({ key: "wg_unknown" }))).toBe(401);
    expect(await status(bearer(gateway.admin))).toBe(400);
    expect(await status({ ...bearer(gateway.admin), "worldgate-agent": "scout" })).toBe(200);
    expect(await status({ ...bearer(scout), origin: gateway.url })).toBe(200);
    for (const origin of ["https://example.com", "null", "http://127.0.0.1:1"])
      expect(await status({ ...bearer(scout), origin })).toBe(403);
    expect(await status(bearer(scout), JSON.stringify(message()).padEnd(256 * 1024 + 1))).toBe(413);
    for (const body of ["{", "null", "[]", '{"method":7}'])
      expect(await status(bearer(scout), body)).toBe(400);
    expect((await fetch(`${gateway.url}/mcp`, { headers: bearer(scout) })).status).toBe(405);
  });

  test("keeps an agent to its worlds and its own actions", async () => {
    const { gateway, scout } = await joinedScriptedWorld();
    const { id } = await scout.act("w", "speak", { text: "mine" });
    const { call } = await overHttp(gateway, await gateway.agent("rival", { worlds: [] }));
    expect((await call("worlds")).data.worlds).toEqual([]);
    for (const tool of ["join", "look", "listen", "commands"])
      expect((await call(tool, { world: "w" })).data.error.code).toBe("forbidden");
    for (const cancel of [false, true]) {
      const { text, isError } = await call("action", { id, cancel });
      expect([isError, text]).toEqual([
        true,
        `not_found: You have no action "${id}". Use an id that a tool gave you.`,
      ]);
    }
  });

  test("shares a key's limits with REST, also within a batch", async () => {
    const { gateway, scout } = await joinedScriptedWorld();
    await gateway.restart({
      worlds: { w: { adapter: "scripted" } },
      limits: { streams: 1, requestsPerSecond: 20 },
    });
    const { call } = await overHttp(gateway, scout);
    const waiting = scout.post("/v1/listen", { wait: 30, filter: { types: ["speech.*"], own: true } });
    await expect.poll(() => openStreams(gateway)).toBe(1);
    expect((await call("listen", { wait: 1 })).text).toMatch(/^rate_limited: .*\nTry again in 1 s\.$/);
    await call("speak", { world: "w", text: "done", wait: 0 });
    await waiting;
    const batch = Array.from({ length: 1000 }, (_, id) => message(id));
    expect((await post(gateway, bearer(scout), JSON.stringify(batch))).status).toBe(429);
  });
});
