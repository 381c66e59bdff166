import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { Agent, request } from "undici";
import { describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { parse } from "yaml";
import { z } from "zod";
import { freePort } from "../../chaos/free-port.js";
import { defineAdapter } from "../../src/adapter/index.js";
import { TestClient } from "../../src/testing/client.js";
import { startNodes } from "../cluster/nodes.js";
import { sees, useBrowser } from "../dashboard/browser.js";
import { overHttp } from "../mcp/support.js";
import { bearer, openStreams } from "../safety/support.js";
import { temporaryFolder } from "../support/cli.js";
import { closing, testGateway } from "../support/gateway.js";
import { onPath } from "../support/needs.js";
import { startNginx } from "../support/nginx.js";
import { hasRedis } from "../support/redis.js";
import { openSse } from "../support/sse.js";
import { codeBlocks, read } from "./markdown.js";

const [RECIPE] = codeBlocks(read("docs/deployment.md"), "nginx");
/** As release 4ee15d7 gave it, which hid the caller's Host from the gateway. */
const RELEASED_RECIPE = RECIPE.replace(/^ *proxy_set_header (Host|X-Forwarded-Proto) .*\n/gm, "");
const LIST_TOOLS = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/list" });

const hostOf = ({ url }) => new URL(url).host;

/** A world that says the length of whatever it is called back with. */
const echo = defineAdapter({
  name: "echo",
  settings: z.strictObject({}),
  create(world) {
    const speaker = { id: "ann", kind: "person", name: "Ann" };
    world.onCallback(({ body }) => {
      world.view.hear({ id: `s${body.length}`, speaker, text: `${body.length} bytes` });
      return { body: "{}" };
    });
    return {
      async join(avatar) {
        avatar.claim(avatar.agent);
        world.view.put({ id: avatar.agent, kind: "bot", type: "avatar" });
        return avatar;
      },
    };
  },
});
const WORLDS = { w: { adapter: "echo" } };

async function behindRecipe(recipe, { withPublicUrl = true, tls = "" } = {}) {
  const port = await freePort();
  const url = `${tls ? "https" : "http"}://127.0.0.1:${port}`;
  const gateway = await testGateway([echo], { worlds: WORLDS, ...(withPublicUrl && { publicUrl: url }) });
  const location = recipe.replace("127.0.0.1:8787", hostOf(gateway));
  const listen = `listen 127.0.0.1:${port}${tls && " ssl"}; ${tls}`;
  await startNginx(`events {} http { access_log off; server { ${listen} ${location} } }`);
  return { url, nodes: [gateway] };
}

async function behindBalancer() {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const { nodes } = await startNodes(3, { adapters: [echo], config: { publicUrl: url, worlds: WORLDS } });
  const { services } = parse(read("config/compose.yaml"), { merge: true });
  let config = read("config/cluster/nginx.conf").replace("listen 8787", `listen 127.0.0.1:${port}`);
  for (const [index, node] of nodes.entries())
    config = config.replace(
      `${services[`node${index + 1}`].networks.default.ipv4_address}:8787`,
      hostOf(node),
    );
  // Checked before nginx starts, so that it can reach nothing but these nodes.
  expect([...config.matchAll(/^ *server ([^\s{]+)/gm)].map(([, host]) => host)).toEqual(nodes.map(hostOf));
  await startNginx(config);
  return { url, nodes };
}

async function callers({ url, nodes }) {
  const admin = new TestClient(() => url, nodes[0].admin.key);
  const { key } = await admin.post("/v1/agents", { id: "scout" });
  return { admin, scout: new TestClient(() => url, key) };
}

async function mcpStatus(url, caller, origin, dispatcher) {
  const headers = { ...bearer(caller), origin, "content-type": "application/json" };
  const { statusCode, body } = await request(`${url}/mcp`, {
    method: "POST",
    headers,
    body: LIST_TOOLS,
    dispatcher,
  });
  await body.dump();
  return statusCode;
}

async function everythingPasses(front) {
  const { url, nodes } = front;
  const { admin, scout } = await callers(front);
  await nodes[0].worldIs("w", "online");
  expect(await scout.act("w", "join")).toMatchObject({ status: "done" });
  const refused = await scout.request("GET", "/v1/worlds/nowhere");
  expect([refused.body.code, refused.headers.get("x-request-id")]).toEqual([
    "not_found",
    expect.stringMatching(/^[\da-f]{32}$/),
  ]);

  const { next } = await scout.get("/v1/events");
  const query = `types=speech.heard&after=${next}`;
  const polled = scout.get(`/v1/events?${query}&wait=20`);
  const sse = await openSse(`${url}/v1/events/stream?${query}`, scout.key);
  const { ticket } = await scout.post("/v1/tickets");
  const ws = new WebSocket(`${url.replace("http", "ws")}/v1/events/socket?${query}&ticket=${ticket}`, {
    origin: url,
  });
  closing({ close: () => ws.terminate() });
  const framed = once(ws, "message");
  const waiting = async () => (await Promise.all(nodes.map(openStreams))).reduce((sum, count) => sum + count);
  await expect.poll(waiting).toBe(3);

  const [callback] = (await admin.get("/v1/worlds/w/callbacks")).callbacks;
  expect(callback.url).toContain(url);
  const bytes = 8 * 1024 * 1024;
  expect((await fetch(callback.url, { method: "POST", body: Buffer.alloc(bytes) })).status).toBe(200);
  const said = { data: { text: `${bytes} bytes` } };
  expect((await polled).events).toMatchObject([said]);
  expect(JSON.parse(String((await framed)[0]))).toMatchObject(said);
  await expect.poll(sse.events).toMatchObject([said]);

  const { call } = await overHttp(front, scout);
  expect((await call("listen")).text).toContain(said.data.text);
  expect([await mcpStatus(url, scout, url), await mcpStatus(url, scout, "http://127.0.0.1:1")]).toEqual([
    200, 403,
  ]);
  expect((await scout.get("/openapi.json")).servers).toEqual([{ url }]);
  for (const path of ["/", "/dashboard/main.js"]) expect((await fetch(url + path)).status).toBe(200);
}

describe.runIf(onPath("nginx"))("behind nginx", { timeout: 60_000 }, () => {
  test("the manual's recipe passes REST, long polls, streams, sockets, MCP and callbacks", async () => {
    await everythingPasses(await behindRecipe(RECIPE));
  });

  test("so does the released recipe, with publicUrl", async () => {
    expect(RELEASED_RECIPE).not.toContain("Host");
    await everythingPasses(await behindRecipe(RELEASED_RECIPE));
  });

  test.runIf(hasRedis())("so does the cluster's config, which also steps around a stopped node", async () => {
    const front = await behindBalancer();
    await everythingPasses(front);
    const admin = new TestClient(() => front.url, front.nodes[0].admin.key);
    await front.nodes[0].stop();
    for (let turn = 0; turn < 6; turn++) expect((await admin.get("/v1/agents")).agents).toHaveLength(1);
  });

  test.runIf(onPath("openssl"))(
    "under TLS and without publicUrl, the gateway knows its own address",
    async () => {
      const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(temporaryFolder(), name));
      const making =
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=gate -addext subjectAltName=IP:127.0.0.1";
      await promisify(execFile)("openssl", [...making.split(" "), "-keyout", key, "-out", cert]);
      const tls = `ssl_certificate ${cert}; ssl_certificate_key ${key};`;
      const { url, nodes } = await behindRecipe(RECIPE, { withPublicUrl: false, tls });
      const dispatcher = closing(new Agent({ connect: { ca: readFileSync(cert) } }));
      expect(await mcpStatus(url, await nodes[0].agent("scout"), url, dispatcher)).toBe(200);
      const { body } = await request(`${url}/openapi.json?for=agent`, { dispatcher });
      expect((await body.json()).servers).toEqual([{ url }]);
    },
  );

  describe.runIf(onPath("chromium"))("a browser", () => {
    const open = useBrowser();

    test.each([
      ["the manual's recipe", () => behindRecipe(RECIPE, { withPublicUrl: false })],
      ["the released recipe", () => behindRecipe(RELEASED_RECIPE, { withPublicUrl: false })],
      ...(hasRedis() ? [["the cluster's config", behindBalancer]] : []),
    ])("shows the dashboard through %s, and may use /mcp from there", async (_name, start) => {
      const front = await start();
      const { scout } = await callers(front);
      const page = await open(`${front.url}/#key=${scout.key}`);
      await sees(page, "echo");
      const post = async ([headers, body]) => (await fetch("/mcp", { method: "POST", headers, body })).status;
      expect(
        await page.evaluate(post, [{ ...bearer(scout), "content-type": "application/json" }, LIST_TOOLS]),
      ).toBe(200);
    });
  });
});
