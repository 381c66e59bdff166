import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { WebSocketServer } from "ws";
import { closing } from "../../test/support/gateway.js";
import { createLog } from "../common/log.js";
import { FaultProxy } from "../testing/proxy.js";
import { createHttp, path, socketUrl, supervise, superviseSocket, WorldgateError, z } from "./index.js";
import { DEFAULT_TIMING } from "./scope.js";

function newScope(timing = {}) {
  const controller = new AbortController();
  const scope = {
    signal: controller.signal,
    log: createLog("silent"),
    timing: { ...DEFAULT_TIMING, backoffMinMs: 5, backoffMaxMs: 20, ...timing },
    statuses: [],
    skipped: [],
    setStatus: (status, reason) => scope.statuses.push(reason ? `${status}: ${reason}` : status),
    skipFrame: (why) => scope.skipped.push(why),
    close: () => controller.abort(),
  };
  return closing(scope);
}

/** Without `onSocket`, an upgrade reaches `onRequest` like any request. */
async function serve({
  onRequest = (_request, _response) => {},
  onSocket = undefined,
  autoPong = true,
} = {}) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({ url: request.url, headers: request.headersDistinct, body: await text(request) });
    onRequest(request, response);
  });
  if (onSocket) new WebSocketServer({ server, autoPong }).on("connection", onSocket);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  return closing({
    port,
    url: `http://127.0.0.1:${port}`,
    requests,
    close: () => server.close().closeAllConnections(),
  });
}

const dial = (scope, { url }, options = {}) =>
  superviseSocket(scope, {
    url: socketUrl(url, "/ws"),
    onMessage: (_text, link) => link.ready(),
    ...options,
  });
const greet = (ws) => ws.send("welcome");
const answering = (status, headers = {}, body = "") => ({
  onRequest: (_request, response) => response.writeHead(status, headers).end(body),
});

describe("supervise", () => {
  /** Runs on a fake clock, and returns the time before each further attempt. */
  async function gapsOf(connect, ms, scope = newScope({ backoffMinMs: 100, backoffMaxMs: 800 })) {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const times = [];
    supervise(scope, { connect: (link) => connect(link, times.push(Date.now())) });
    await vi.advanceTimersByTimeAsync(ms);
    return times.slice(1).map((time, index) => time - times[index]);
  }

  it("backs off with jitter up to a ceiling, even if each attempt is briefly online", async () => {
    const gaps = await gapsOf((link) => link.ready() ?? link.drop("closed"), 20_000);
    for (const [index, gap] of gaps.entries()) {
      const ceiling = Math.min(800, 100 * 2 ** index);
      expect(gap).toBeGreaterThanOrEqual(ceiling / 2);
      expect(gap).toBeLessThanOrEqual(ceiling);
    }
    expect(new Set(gaps.slice(3)).size).toBeGreaterThan(5);
  });

  it("starts the backoff afresh after a connection that lasted", async () => {
    const gaps = await gapsOf((link, attempt) => {
      if (attempt !== 5) return link.drop("closed");
      link.ready();
      setTimeout(() => link.drop("closed"), 20_000);
    }, 25_000);
    expect(gaps[4]).toBeLessThanOrEqual(20_100);
  });

  it("waits out a rate limit", async () => {
    const limited = new WorldgateError("rate_limited", "Slow down.", { retryAfter: 7 });
    expect(await gapsOf(() => Promise.reject(limited), 15_000)).toEqual([7000, 7000]);
  });

  it("never tries again after a refusal", async () => {
    const scope = newScope();
    expect(
      await gapsOf(() => Promise.reject(new WorldgateError("refused", "Banned")), 600_000, scope),
    ).toEqual([]);
    expect(scope.statuses).toEqual(["connecting", "failed: Banned"]);
  });

  it("ignores an attempt that has ended", async () => {
    const scope = newScope();
    const links = [];
    await gapsOf((link) => (links.push(link) === 1 ? link.drop("closed") : link.ready()), 1000, scope);
    links[0].fail("late");
    expect(scope.statuses).toEqual(["connecting", "offline: closed", "online"]);
  });
});

describe("superviseSocket", () => {
  it("sends only while ready, reconnects, and closes with its scope", async () => {
    const [scope, sockets] = [newScope(), []];
    const socket = dial(scope, await serve({ onSocket: (ws) => sockets.push(ws) && greet(ws) }));
    expect(() => socket.send("early")).toThrow(/nothing was sent/);
    await socket.whenReady();
    sockets[0].close(4000);
    const expected = ["connecting", "online", "offline: The connection closed (code 4000)", "online"];
    await expect.poll(() => scope.statuses).toEqual(expected);
    socket.send({ a: 1 });
    expect(String((await once(sockets[1], "message"))[0])).toBe('{"a":1}');
    scope.close();
    expect((await once(sockets[1], "close"))[0]).toBe(1000);
    expect(socket.online).toBe(false);
  });

  it.each([
    ["handshake", { handshakeMs: 50 }, {}, "No connection within 50 ms"],
    ["ready", { readyMs: 50 }, { onSocket: (ws) => ws.ping() }, "Connected, but not ready within 50 ms"],
    ["silence", { silenceMs: 50 }, { onSocket: greet, autoPong: false }, "Nothing received for 50 ms"],
  ])("drops at the %s deadline, and tries again", async (_name, timing, server, reason) => {
    const scope = newScope(timing);
    dial(scope, await serve(server));
    await expect
      .poll(() => scope.statuses.filter((status) => status === `offline: ${reason}`).length)
      .toBeGreaterThan(1);
  });

  it("drops a world that should send heartbeats and sends only WebSocket pings", async () => {
    const scope = newScope({ silenceMs: 200 });
    const onSocket = (ws) => {
      greet(ws);
      const timer = setInterval(() => ws.ping("still here"), 10);
      ws.on("close", () => clearInterval(timer));
    };
    dial(scope, await serve({ onSocket }), { sendsHeartbeats: true });
    await expect.poll(() => scope.statuses).toContain("offline: Nothing received for 200 ms");
  });

  it("keeps a quiet line whose pings are answered", async () => {
    const scope = newScope({ silenceMs: 400 });
    let pings = 0;
    dial(scope, await serve({ onSocket: (ws) => greet(ws.on("ping", () => pings++)) }));
    await expect.poll(() => pings).toBeGreaterThan(4);
    expect(scope.statuses).toEqual(["connecting", "online"]);
  });

  it("takes part of a message as life, past both deadlines", async () => {
    const server = await serve({ onSocket: (ws) => ws.send("x".repeat(2_000_000)), autoPong: false });
    const proxy = closing(await FaultProxy.start(server.port));
    proxy.bytesPerSecond = 1_500_000;
    const scope = newScope({ silenceMs: 500, readyMs: 500 });
    await dial(scope, proxy).whenReady();
    expect(scope.statuses).toEqual(["connecting", "online"]);
  });

  it.each([401, 403])("fails for good on HTTP %i, where 503 is tried again", async (status) => {
    const [refusing, busy, scope] = [await serve(answering(status)), await serve(answering(503)), newScope()];
    const socket = dial(scope, refusing);
    await expect(socket.whenReady()).rejects.toMatchObject({ code: "refused" });
    dial(newScope(), busy);
    await expect.poll(() => busy.requests.length).toBeGreaterThan(3);
    expect(refusing.requests).toHaveLength(1);
    expect(scope.statuses).toEqual([
      "connecting",
      `failed: The world refused the credentials (HTTP ${status})`,
    ]);
    await expect(socket.whenReady()).rejects.toMatchObject({ code: "refused" });
  });

  it.each([
    ["throws", (handle) => handle],
    ["rejects", (handle) => async (frame, link) => handle(frame, link)],
  ])("counts a frame on which the handler %s, without quoting it", async (_how, wrap) => {
    const frames = ["hunter2", Buffer.from([0xff]), '{"n":"hunter2"}', '{"n":1}'];
    const onSocket = (ws) => frames.map((frame) => ws.send(frame, { binary: false }));
    const scope = newScope();
    const onMessage = wrap(
      (frame, link) => z.object({ n: z.number() }).parse(JSON.parse(frame)) && link.ready(),
    );
    await dial(scope, await serve({ onSocket }), { onMessage }).whenReady();
    await expect.poll(() => scope.skipped).toEqual(["not JSON", "not JSON", 'unexpected shape at "n"']);
    expect(scope.statuses).toEqual(["connecting", "online"]);
  });
});

describe("createHttp", () => {
  const codeOf = (promise) => promise.catch((error) => error.code);

  it("sends a query, a body and headers, each header once", async () => {
    const server = await serve(answering(200, {}, '{"id":7}'));
    const http = createHttp(newScope(), `${server.url}/api`, { Accept: "text/plain", authorization: "old" });
    const request = {
      query: { q: "a&b", absent: undefined },
      json: { é: 1 },
      headers: { Authorization: "new" },
    };
    expect((await http("POST", "/things", request)).read(z.object({ id: z.number() }))).toEqual({ id: 7 });
    expect(server.requests).toMatchObject([
      {
        url: "/api/things?q=a%26b",
        body: '{"é":1}',
        headers: { accept: ["text/plain"], authorization: ["new"] },
      },
    ]);
  });

  it("says that nothing was sent when it cannot connect", async () => {
    const server = await serve();
    server.close();
    expect(await codeOf(createHttp(newScope(), server.url)("POST", "/"))).toBe("world_offline");
  });

  it.each([
    ["is cut", (request) => request.socket.destroy(), "world_offline", 15_000],
    [
      "stops halfway",
      (request) => request.socket.end("HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\n{"),
      "world_offline",
      15_000,
    ],
    ["never comes", () => {}, "timed_out", 1500],
  ])(
    "calls a write unknown when its reply %s, and never resends",
    async (_how, onRequest, readCode, requestMs) => {
      const server = await serve({ onRequest });
      const http = createHttp(newScope({ requestMs }), server.url);
      const codes = await Promise.all(
        [http("PUT", "/"), http("GET", "/"), http("POST", "/", { readOnly: true })].map(codeOf),
      );
      expect(codes).toEqual(["outcome_unknown", readCode, readCode]);
      expect(server.requests).toHaveLength(3);
    },
  );

  it.each([
    [200, { code: "outcome_unknown" }],
    [401, { code: "refused", extras: { native: 401 } }],
    [429, { code: "rate_limited", extras: { retryAfter: 3600 } }],
    [500, { code: "outcome_unknown" }],
    [503, { code: "world_offline" }],
  ])("reads HTTP %i with a page for a body as %o", async (status, error) => {
    const server = await serve(answering(status, { "retry-after": "99999999" }, "<html>"));
    const reply = createHttp(newScope(), server.url)("POST", "/");
    await expect(reply.then(({ read }) => read(z.object({})))).rejects.toMatchObject(error);
  });

  it("follows no redirect", async () => {
    const server = await serve(answering(307, { location: "/elsewhere" }));
    expect(await createHttp(newScope(), server.url)("GET", "/")).toMatchObject({ status: 307, ok: false });
    expect(server.requests).toHaveLength(1);
  });

  it("keeps each value of `path` inside one segment", async () => {
    const server = await serve(answering(200));
    const http = createHttp(newScope(), server.url);
    const ids = ["../admin", "%2e%2e", "a?b#c", "..\\x", "//x", "a\r\nb", "é"];
    for (const id of ids) await http("GET", path`/rooms/${id}/say`);
    const seen = server.requests.map(({ url }) => url.split(/[/?#]/).map(decodeURIComponent));
    expect(seen).toEqual(ids.map((id) => ["", "rooms", id, "say"]));
    for (const id of ["", ".", ".."]) expect(() => path`/rooms/${id}`).toThrow(/not a valid id/);
    await expect(http("GET", "rooms")).rejects.toThrow(/slash/);
  });
});
