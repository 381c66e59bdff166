import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { build } from "esbuild";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { FaultProxy } from "../../src/testing/proxy.js";
import { launchChromium } from "../dashboard/chromium.js";
import { bearer, dial, openStreams } from "../safety/support.js";
import { ROOT } from "../support/cli.js";
import { wallClock } from "../support/clock.js";
import { closing } from "../support/gateway.js";
import { onPath } from "../support/needs.js";
import { joinedScriptedWorld, person } from "../support/scripted.js";

const SPEECH = { filter: { types: ["speech.heard"] } };

describe.runIf(onPath("chromium"))("a page on another origin", { timeout: 60_000 }, () => {
  let browser: Browser;
  let bundle: string;
  beforeAll(async () => {
    const entryPoints = [join(ROOT, "src/client/index.ts")];
    bundle = (await build({ entryPoints, bundle: true, write: false, globalName: "client" })).outputFiles[0]
      .text;
    browser = await launchChromium();
  }, 60_000);
  afterAll(() => browser?.close());

  /** The page has the typed client as `gateway`, and `follow` collects a stream's messages in `got`. */
  async function visit(more = {}) {
    const site = createServer((_request, response) =>
      response.setHeader("content-type", "text/html").end("<p>App"),
    );
    await once(site.listen(0, "127.0.0.1"), "listening");
    closing({ close: () => site.close().closeAllConnections() });
    const origin = `http://127.0.0.1:${site.address().port}`;
    const world = await joinedScriptedWorld();
    const config = {
      worlds: { w: { adapter: "scripted" } },
      cors: { origins: [origin] },
      ...more,
    };
    await world.gateway.restart(config);
    await world.gateway.worldIs("w", "online");
    // The page's address for the gateway. After a restart it leads nowhere until `reconnect`.
    const front = closing(await FaultProxy.start(0));
    const reconnect = () => Object.assign(front, { targetPort: Number(new URL(world.gateway.url).port) });
    reconnect();
    const page = await closing(await browser.newContext()).newPage();
    await page.goto(origin);
    await page.addScriptTag({ content: bundle });
    await page.evaluate(
      (options) => {
        window.gateway = new client.Worldgate(options);
        window.got = [];
        window.follow = (reader) => {
          window.reader = reader;
          reader.onmessage = ({ data }) => got.push(JSON.parse(data));
          return new Promise((resolve) =>
            Object.assign(reader, { onopen: () => resolve(true), onerror: () => resolve(false) }),
          );
        };
      },
      { url: front.url, key: world.scout.key, retryMs: 0 },
    );
    const texts = () => page.evaluate(() => got.flatMap((event) => event.data?.text ?? []));
    return { ...world, page, config, origin, texts, reconnect };
  }

  test("acts, follows events and reads errors through the client", async () => {
    const { page, script } = await visit();
    const outcome = await page.evaluate(async () => {
      const { cursor } = await gateway.look("w");
      const { status } = await gateway.speak("w", "hello");
      const error = await gateway.look("nowhere").catch(({ code }) => code);
      for await (const event of gateway.events({
        after: cursor,
        filter: { types: ["speech.heard"], own: true },
      }))
        return { status, error, text: event.data.text };
    });
    expect([outcome, script.said]).toEqual([
      { status: "done", error: "not_found", text: "hello" },
      ["hello"],
    ]);
  });

  test("uses every method and /mcp, and reads the headers of a refusal", async () => {
    const { page, gateway, scout } = await visit({ limits: { streams: 1 } });
    const call = (key, method, path, body, headers = {}) =>
      page.evaluate(
        async ([url, init]) => {
          const response = await fetch(url, init);
          return {
            status: response.status,
            ...Object.fromEntries(response.headers),
            text: await response.text(),
          };
        },
        [
          gateway.url + path,
          {
            method,
            body: JSON.stringify(body),
            headers: { authorization: `Bearer ${key}`, "content-type": "application/json", ...headers },
          },
        ],
      );
    const { key: admin } = gateway.admin;
    const me = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "me", arguments: {} } };
    const mcpHeaders = {
      "worldgate-agent": "scout",
      "mcp-protocol-version": "2025-06-18",
      accept: "application/json, text/event-stream",
    };
    expect(await call(admin, "POST", "/mcp", me, mcpHeaders)).toMatchObject({
      status: 200,
      text: expect.stringContaining("Scout"),
    });
    expect(await call("wrong", "GET", "/v1/me", undefined, { "x-request-id": "mine" })).toMatchObject({
      status: 401,
      "www-authenticate": "Bearer",
      "x-request-id": "mine",
    });
    await page.evaluate(async () => follow(new WebSocket(await gateway.streamUrl("socket"))));
    expect(await call(scout.key, "GET", "/v1/events?wait=1")).toMatchObject({
      status: 429,
      "retry-after": "1",
    });
    expect((await call(admin, "PATCH", "/v1/agents/scout", { name: "S" })).status).toBe(200);
    expect((await call(admin, "DELETE", "/v1/agents/scout")).status).toBe(204);
  });

  test("is kept out until a reload lists it, and the client says why", async () => {
    const { page, gateway, scout, config, origin } = await visit({ cors: { origins: [] } });
    const ask = () =>
      page.evaluate(() =>
        gateway.me().then(
          ({ id }) => id,
          ({ message }) => message,
        ),
      );
    const { ticket } = await scout.post("/v1/tickets");
    const socket = `${gateway.url.replace("http", "ws")}/v1/events/socket?ticket=${ticket}`;
    const dials = () => page.evaluate((url) => follow(new WebSocket(url)), socket);
    expect([await ask(), await dials()]).toEqual([
      expect.stringContaining(`cors.origins must list ${origin}`),
      false,
    ]);
    config.cors.origins.push(origin);
    await gateway.admin.post("/v1/reload");
    expect([await ask(), await dials()]).toEqual(["scout", true]);
  });

  test("has an EventSource that resumes by itself long after its ticket expired, until the key is rotated", async () => {
    const clock = wallClock();
    const { page, gateway, scout, script, texts, reconnect } = await visit();
    const url = await page.evaluate((options) => gateway.streamUrl("stream", options), SPEECH);
    expect(url).not.toContain(scout.key);
    await page.evaluate((url) => follow(new EventSource(url)), url);
    // The first restart comes before any event.
    for (const said of [["one"], ["one", "two"]]) {
      clock.offMs += 40 * 60_000;
      await gateway.restart();
      await gateway.worldIs("w", "online");
      script.say(person("ann"), said.at(-1));
      reconnect();
      await expect.poll(texts, { timeout: 20_000 }).toEqual(said);
    }
    await gateway.admin.post("/v1/agents/scout/rotate");
    await expect.poll(() => page.evaluate(() => reader.readyState === EventSource.CLOSED)).toBe(true);
  });

  test("has an EventSource that outlasts a rate limit, and keeps its place", async () => {
    const { page, gateway, scout, script, texts, reconnect } = await visit({ limits: { streams: 1 } });
    await page.evaluate(
      async (options) => follow(new EventSource(await gateway.streamUrl("stream", options))),
      SPEECH,
    );
    await page.evaluate(() =>
      reader.addEventListener("open", () => Object.assign(window, { reopened: true })),
    );
    await gateway.restart();
    // Takes the key's only place before the EventSource is back.
    const rival = await dial(gateway, bearer(scout));
    await gateway.worldIs("w", "online");
    script.say(person("ann"), "meanwhile");
    reconnect();
    await expect.poll(() => page.evaluate(() => window.reopened)).toBe(true);
    expect(await texts()).toEqual([]);
    rival.close();
    await expect.poll(texts).toEqual(["meanwhile"]);
  });

  test("has a WebSocket that drops before its first event, and misses nothing", async () => {
    const { page, gateway, script, texts } = await visit();
    const connect = () =>
      page.evaluate(
        async (options) =>
          follow(new WebSocket(await gateway.streamUrl("socket", { ...options, after: got.at(-1)?.id }))),
        { ...SPEECH, bookmarks: true },
      );
    await connect();
    await expect.poll(() => page.evaluate(() => got.length)).toBe(1);
    await page.evaluate(() => reader.close());
    await expect.poll(() => openStreams(gateway)).toBe(0);
    script.say(person("ann"), "meanwhile");
    await gateway.admin.event("types=speech.heard");
    await connect();
    await expect.poll(texts).toEqual(["meanwhile"]);
  });
});
