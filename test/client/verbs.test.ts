import { inspect } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { Worldgate, WorldgateApiError } from "worldgate/client";
import { WorldgateError } from "../../src/model/errors.js";
import { at, person, thing } from "../support/scripted.js";
import { connected } from "./connect.js";
import { serveHttp } from "./serve.js";

const failure = (promise) => promise.then(expect.unreachable, (error) => error);

test("requests go through the fetch that it was given", async () => {
  const paths = [];
  const own = (url, request) => {
    paths.push(url.pathname);
    return fetch(url, request);
  };
  const { client } = await connected({ client: { fetch: own } });
  expect((await client.join("w")).status).toBe("done");
  expect(paths).toEqual(["/v1/worlds/w/join"]);
});

test("every verb reaches the world", async () => {
  const { client, script } = await connected();
  script.view.put(person("ann", at(3, 0)));
  expect(await client.worlds()).toMatchObject([{ id: "w", status: "online" }]);
  expect((await client.join("w", { name: "Sam" })).result.avatar.name).toBe("Sam");
  expect((await client.me()).avatars).toMatchObject([{ world: "w" }]);
  expect((await client.look("w", { kind: ["person", "npc"] })).entities).toMatchObject([{ id: "ann" }]);
  expect(await client.look("w", { format: "text" })).toContain('"ann"');
  expect((await client.move("w", { to: { x: 2, y: 0 } })).result.position).toEqual(at(2, 0));
  const spoken = await client.speak("w", "Hello");
  expect(script.said).toEqual(["Hello"]);
  expect(await client.action(spoken.id)).toEqual(spoken);
  expect(await client.commands("w", { q: "hole" })).toMatchObject([{ name: "dig" }]);
  expect((await client.command("w", "dig", { depth: 2 })).result).toEqual({ depth: 2 });
  script.say(person("ann"), "Hi");
  const { events } = await client.listen({ wait: 10, filter: { types: ["speech.heard"] } });
  expect(events).toMatchObject([{ data: { text: "Hi" } }]);
  await client.leave("w");
  expect((await client.me()).avatars).toEqual([]);
});

test("a list holds every page, or as much as its limit", async () => {
  const { client, script } = await connected();
  for (let x = 0; x < 1100; x++) script.view.put(thing(`wall-${x}`, at(x, 1)));
  expect(new Set((await client.entities("w")).map(({ id }) => id)).size).toBe(1100);
  expect(await client.entities("w", { limit: 1001 })).toHaveLength(1001);
});

test("the admin acts as an agent, and a route without a body gives undefined", async () => {
  const { gateway } = await connected();
  const admin = { url: `${gateway.url}/`, key: gateway.admin.key };
  expect((await new Worldgate({ ...admin, agent: "scout" }).me()).id).toBe("scout");
  expect(await new Worldgate(admin).request("DELETE", "/v1/agents/scout")).toBeUndefined();
});

test("a refusal is an error with the problem's fields, and a name stays within its path", async () => {
  const { client } = await connected();
  const error = await failure(client.speak("w", { text: " " }));
  expect(error).toBeInstanceOf(WorldgateApiError);
  expect(error).toMatchObject({ status: 400, code: "invalid_request", field: "text" });
  expect(error.message).toContain("must not be blank");
  expect((await failure(client.join("w/leave?"))).message).toContain("w/leave?");
});

test("a lost reply is retried, and the world hears it once", async () => {
  const { client, script, proxy, scout } = await connected();
  await client.join("w");
  const gate = script.hold("speak");
  const speaking = client.speak("w", "Once");
  await gate.reached();
  proxy.drop();
  gate.release();
  expect((await scout.get("/v1/actions?kind=speak")).actions).toMatchObject([{ id: (await speaking).id }]);
  await client.speak("w", "Once");
  expect(script.said).toEqual(["Once", "Once"]);
});

test("a reply lost before a restart is still found after it", async () => {
  const { client, script, proxy, scout, restart } = await connected();
  await client.join("w");
  const gate = script.hold("speak");
  const speaking = client.speak("w", "Once");
  await gate.reached();
  proxy.mute();
  gate.release();
  await scout.event("types=action.finished", ({ data }) => data.action.kind === "speak");
  await restart();
  proxy.drop();
  expect((await speaking).status).toBe("done");
  expect(script.said).toEqual(["Once"]);
});

test("a request on a silent connection is sent again", async () => {
  let requests = 0;
  const { url } = await serveHttp((_request, response) => {
    if (++requests > 1) response.setHeader("content-type", "application/json").end('{"id":"scout"}');
  });
  expect(await new Worldgate({ url, key: "k", silenceMs: 300 }).me()).toEqual({ id: "scout" });
});

test("a bare request outlasts the longest wait, but not a gateway that never answers", async () => {
  const { url } = await serveHttp(() => {});
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  let outcome = "waiting";
  const asking = new Worldgate({ url, key: "k", silenceMs: 1000 }).request("GET", "/v1/me").catch((error) => {
    outcome = error.code;
  });
  await vi.advanceTimersByTimeAsync(120_500);
  expect(outcome).toBe("waiting");
  await vi.advanceTimersByTimeAsync(500);
  await asking;
  expect(outcome).toBe("unreachable_gateway");
});

test("a caller's own key holds across calls", async () => {
  const { client, script } = await connected();
  await client.join("w");
  const speak = () => client.speak("w", "Once", { idempotencyKey: "mine" });
  expect(await speak()).toEqual(await speak());
  expect(script.said).toEqual(["Once"]);
});

test("a long action is followed to its end, be that done or failed", async () => {
  const { client, script } = await connected();
  await client.join("w");
  const journey = (x, meanwhile) => {
    const gate = script.hold("leg");
    return client.move("w", { to: { x, y: 0 } }, { onProgress: (action) => meanwhile(action, gate.release) });
  };
  expect((await journey(1, (_action, release) => release())).result.position).toEqual(at(1, 0));

  const failing = journey(3, (_action, release) => {
    script.fail("leg", new WorldgateError("refused", "A wall.", { native: "wall" }));
    release();
  });
  const action = { status: "failed", result: { position: at(2, 0) } };
  expect(await failure(failing)).toMatchObject({ status: 422, code: "refused", native: "wall", action });
});

test("progress gives the id by which an action is cancelled", async () => {
  const { client, script } = await connected();
  await client.join("w");
  const gate = script.hold("leg");
  const first = client.move("w", { to: { x: 1, y: 0 } });
  await gate.reached();
  const cancels = [];
  const onProgress = ({ id }) => cancels.push(client.cancel(id));
  const error = await failure(client.command("w", "dig", { depth: 1 }, { onProgress }));
  expect(error).toMatchObject({ status: 409, code: "cancelled", action: await cancels[0] });
  gate.release();
  await first;
});

test("an action that the world rate-limited is not waited for or run again", async () => {
  const { client, script } = await connected();
  await client.join("w");
  script.fail("speak", new WorldgateError("rate_limited", "Slow down.", { retryAfter: 1 }));
  expect(await failure(client.speak("w", "Hi"))).toMatchObject({ code: "rate_limited", retryAfter: 1 });
  expect(script.said).toEqual([]);
});

test("a gateway that has answered before is waited for, though its port is closed", async () => {
  const { gateway, scout } = await connected();
  const client = new Worldgate({ url: gateway.url, key: scout.key });
  const port = Number(new URL(gateway.url).port);
  await client.me();
  await gateway.stop();
  const asking = client.me();
  expect(await failure(client.request("GET", "/v1/me"))).toMatchObject({ code: "unreachable_gateway" });
  await gateway.restart({ port });
  expect((await asking).id).toBe("scout");
});

test("the key's own rate limit is waited out", async () => {
  const { gateway, scout } = await connected();
  await gateway.restart({ limits: { requestsPerSecond: 2 } });
  const client = new Worldgate({ url: gateway.url, key: scout.key });
  const burst = await Promise.all(Array.from({ length: 60 }, () => scout.request("GET", "/v1/me")));
  expect(burst.map(({ status }) => status)).toContain(429);
  expect(await Promise.all([client.me(), client.me()])).toMatchObject([{ id: "scout" }, { id: "scout" }]);
});

test("retries end with retryMs or an abort", async () => {
  const { client, proxy, scout } = await connected({ client: { retryMs: 200 } });
  proxy.refusing = true;
  expect(await failure(client.me())).toMatchObject({ status: 0, code: "unreachable_gateway" });
  const patient = new Worldgate({ url: proxy.url, key: scout.key, retryMs: Infinity });
  expect((await failure(patient.me({ signal: AbortSignal.timeout(50) }))).name).toBe("TimeoutError");
});

test("an address where nothing ever listened fails without retries", async () => {
  const { url, close } = await serveHttp(() => {});
  await close();
  const error = await failure(new Worldgate({ url, key: "k", retryMs: Infinity }).worlds());
  expect(error).toMatchObject({ code: "unreachable_gateway", message: expect.stringContaining(url) });
});

test.each([
  [502, "text/html", "unreachable_gateway"],
  [404, "text/plain", "unexpected_reply"],
  [200, "text/html", "unexpected_reply"],
  [200, "application/json", "unexpected_reply"],
  [301, "text/plain", "unexpected_reply"],
])("another server's %i in %s is %s", async (status, type, code) => {
  const { url } = await serveHttp((_request, response) =>
    response.writeHead(status, { "content-type": type }).end("<p>"),
  );
  expect(await failure(new Worldgate({ url, key: "k", retryMs: 0 }).join("w"))).toMatchObject({
    status,
    code,
  });
});

test("bad options are named, and the key shows nowhere", () => {
  expect(() => new Worldgate({})).toThrow('"key" is missing.');
  expect(() => new Worldgate({ key: "top\nsecret" })).toThrow(/^"key" must be one line of plain ASCII\.$/);
  expect(() => new Worldgate({ key: "k", url: "localhost:8787" })).toThrow('"url" must look like');
  expect(inspect(new Worldgate({ key: "top-secret" }), { depth: 9, showHidden: true })).not.toContain(
    "top-secret",
  );
});
