import { once } from "node:events";
import { describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { operations } from "../../src/api/operations/index.js";
import { overHttp } from "../mcp/support.js";
import { closing, heard, hears } from "../support/gateway.js";
import { startReceiver } from "../support/receiver.js";
import { hasRedis } from "../support/redis.js";
import { openSse } from "../support/sse.js";
import { ownerFirst, startNodes, via } from "./nodes.js";

/** `scout`, joined in `w`, at the node that runs the world (`near`) and at one that does not (`far`). */
async function twoNodes() {
  const { nodes, hall } = await startNodes(2);
  const [owner, other] = await ownerFirst(nodes, "w");
  const far = await other.agent("scout");
  await far.act("w", "join");
  return { nodes, hall, owner, other, far, near: via(owner, far) };
}

async function openSocket({ url }, { key }, query = "") {
  const ws = new WebSocket(`${url.replace("http", "ws")}/v1/events/socket?${query}`, {
    headers: { authorization: `Bearer ${key}` },
  });
  const socket = closing({ events: [], ended: false, close: () => ws.terminate() });
  ws.on("message", (data) => socket.events.push(JSON.parse(String(data))));
  ws.on("close", () => Object.assign(socket, { ended: true }));
  await once(ws, "open");
  return socket;
}

const textsOf = (events) => events.map(({ data }) => data.text);
const waitsAt = (node, count) =>
  expect.poll(() => node.admin.get("/metrics")).toMatch(new RegExp(`^worldgate_open_streams ${count}$`, "m"));

const some = (fields) => expect.arrayContaining([expect.objectContaining(fields)]);
const DONE = { status: "done" };

/** For each operation: what to send, if anything, and what its reply must hold. */
const samples = ({ url, spare, webhook, action }) => ({
  worlds: { shows: { worlds: [{ id: "w", status: "online" }] } },
  getWorld: { shows: { status: "online", capabilities: expect.arrayContaining(["speak"]) } },
  listAreas: { shows: { areas: [{ id: "main" }] } },
  listCallbacks: { shows: { callbacks: [{ url: expect.stringContaining("/callbacks/w/") }] } },
  look: { shows: { self: { id: "scout" }, entities: some({ id: "ann" }) } },
  listEntities: { query: "kind=person&near=0,0&radius=5", shows: { entities: [{ id: "ann" }] } },
  getEntity: { id: "ann", shows: { name: "ann" } },
  commands: { shows: { commands: [{ name: "echo" }] } },
  join: { shows: DONE },
  leave: { shows: DONE },
  move: { query: "wait=0", body: { to: { x: 2, y: 2 } }, shows: { status: "running" } },
  speak: { body: { text: "hi" }, shows: DONE },
  command: { body: { n: 4 }, shows: { result: { n: 4 } } },
  plan: { body: { steps: [{ command: "echo", input: { n: 4 } }] }, shows: DONE },
  listActions: { shows: { actions: some({ id: action }) } },
  action: { id: action, shows: { status: "running" } },
  cancelAction: { id: action, shows: { status: "cancelled" } },
  listEvents: { shows: { events: some({ type: "action.finished" }) } },
  listen: { shows: { events: some({ type: "action.finished" }) } },
  createWebhook: { body: { url }, shows: { url, agent: "scout" } },
  listWebhooks: { shows: { webhooks: some({ id: webhook }) } },
  getWebhook: { id: webhook, shows: { url } },
  updateWebhook: { id: webhook, body: { concurrency: 2 }, shows: { url, concurrency: 2 } },
  testWebhook: { id: webhook, shows: { status: 200 } },
  rotateWebhookSecret: { id: webhook, shows: { secret: expect.stringMatching(/^whsec_/) } },
  listWebhookDeliveries: { id: webhook, shows: { deliveries: some({ status: 200 }) } },
  replayWebhook: { id: webhook, body: { after: "start" }, shows: { id: webhook } },
  deleteWebhook: { id: webhook, shows: "" },
  createAgent: { body: { id: `${spare}-new` }, shows: { id: `${spare}-new` } },
  listAgents: { shows: { agents: some({ id: spare }) } },
  getAgent: { id: spare, shows: { id: spare } },
  updateAgent: { id: spare, body: { name: "Renamed" }, shows: { name: "Renamed" } },
  deleteAgent: { id: spare, shows: "" },
  rotateAgentKey: { id: spare, shows: { key: expect.stringMatching(/^wg_/) } },
  me: { shows: { avatars: [{ world: "w", status: "online" }] } },
  createTicket: { shows: { expiresIn: 60 } },
  reload: { shows: { nodes: 2, restartNeeded: [] } },
  health: { shows: { status: "ok" } },
  readiness: { shows: { status: "ok" } },
  metrics: { shows: expect.stringContaining("worldgate_duties") },
  openApi: { shows: { openapi: expect.stringMatching(/^3/) } },
  skill: { shows: expect.stringContaining("listen") },
  llmsText: { shows: expect.stringContaining("listen") },
});

describe.runIf(hasRedis())("any node", { timeout: 60_000 }, () => {
  test("serves every route of the operation table, whichever of them owns its subject", async () => {
    const { nodes, far } = await twoNodes();
    const { url } = await startReceiver();
    const streams = ["streamEvents", "eventSocket"];
    for (const [n, operation] of operations.filter(({ name }) => !streams.includes(name)).entries()) {
      // The same spare agent at both nodes, so that one of the two does not own it.
      const spare = `spare${n}`;
      for (const node of nodes) {
        const { name, method, path, access, replies } = operation;
        const subjects = { url, spare };
        if (path.includes("/agents")) {
          for (const id of [spare, `${spare}-new`]) await node.admin.request("DELETE", `/v1/agents/${id}`);
          await node.agent(spare);
        } else if (path.includes("/webhooks")) {
          for (const { id } of (await far.get("/v1/webhooks")).webhooks)
            await far.request("DELETE", `/v1/webhooks/${id}`);
          subjects.webhook = (await far.post("/v1/webhooks", { url })).id;
          await far.post(`/v1/webhooks/${subjects.webhook}/test`);
        } else {
          await far.act("w", "join");
        }
        if (path.includes("/actions"))
          subjects.action = (await far.act("w", "move?wait=0", { to: { x: 1, y: 0 } })).id;
        const sample = samples(subjects)[name];
        expect(sample, `a sample for ${name}`).toBeDefined();
        const params = { world: "w", name: "echo", id: sample.id };
        const address = `${path.replace(/{(\w+)}/g, (_, field) => params[field])}?${sample.query ?? ""}`;
        const caller = access === "admin" ? node.admin : via(node, far);
        const { status, body } = await caller.request(method, address, sample.body);
        expect({ status, body }, name).toMatchObject({
          status: expect.toBeOneOf(Object.keys(replies).map(Number)),
          body: sample.shows,
        });
        const journey = name === "move" ? body.id : subjects.action;
        if (journey) await far.post(`/v1/actions/${journey}/cancel`);
      }
    }
  });

  test("gives the owner's own errors", async () => {
    const { near, far } = await twoNodes();
    for (const [method, path, body] of [
      ["GET", "entities/nobody"],
      ["POST", "commands/echo", { n: "many" }],
      ["POST", "speak", { text: "psst", channel: "nowhere" }],
    ]) {
      const [there, here] = await Promise.all(
        [near, far].map((client) => client.request(method, `/v1/worlds/w/${path}`, body)),
      );
      expect(there.status).toBeGreaterThanOrEqual(400);
      expect([here.status, here.body]).toEqual([there.status, there.body]);
    }
  });

  test("serves MCP, event streams, sockets and a world's callbacks", async () => {
    const { other, far, hall } = await twoNodes();
    const sse = await openSse(`${other.url}/v1/events/stream?types=speech.heard`, far.key);
    const socket = await openSocket(other, far, "types=speech.heard");
    hall.say("w", "hello");
    await expect.poll(() => [textsOf(sse.events()), textsOf(socket.events)]).toEqual([["hello"], ["hello"]]);

    const { call } = await overHttp(other, far);
    expect((await call("look", { world: "w" })).text).toContain("ann");
    expect((await call("listen")).text).toContain("hello");
    await call("speak", { world: "w", text: "by MCP" });
    expect(hall.said).toEqual(["w: by MCP"]);

    const { callbacks } = await other.admin.get("/v1/worlds/w/callbacks");
    const address = other.url + new URL(callbacks[0].url).pathname;
    const reply = await fetch(`${address}/inbox`, { method: "POST", body: Uint8Array.of(0, 255, 128) });
    expect([reply.status, await reply.text()]).toEqual([201, "/inbox 00ff80"]);
    expect((await fetch(`${address}x`, { method: "POST" })).status).toBe(404);
  });

  test("waits on and cancels an action that runs on another", async () => {
    const { other, near, far, hall } = await twoNodes();
    const ends = { done: () => hall.arrive(), cancelled: (id) => far.post(`/v1/actions/${id}/cancel`) };
    for (const [status, end] of Object.entries(ends)) {
      const { id } = await near.act("w", "move?wait=0", { to: { x: 4, y: 4 } });
      const waiting = far.get(`/v1/actions/${id}?wait=25`);
      await waitsAt(other, 1);
      await end(id);
      expect(await waiting).toMatchObject({ id, status });
    }
  });

  test("acts once for an idempotency key that two get at the same time", async () => {
    const { near, far, hall } = await twoNodes();
    const speak = (client, text) =>
      client.request("POST", "/v1/worlds/w/speak", { text }, { "idempotency-key": "k" });
    const replies = await Promise.all([near, far, far, near].map((client) => speak(client, "once")));
    expect(replies.map(({ status, body }) => [status, body.id])).toEqual(
      Array(4).fill([200, replies[0].body.id]),
    );
    expect((await speak(far, "other words")).status).toBe(409);
    expect(hall.said).toEqual(["w: once"]);
  });

  test("never gives two listens the same event", async () => {
    const { near, far, hall } = await twoNodes();
    const lines = Array.from({ length: 40 }, (_, n) => `line ${n}`);
    const got = [];
    const listening = [near, far, near, far].map(async (client) => {
      while (!lines.every((line) => got.includes(line)))
        got.push(
          ...textsOf(
            (await client.post("/v1/listen", { wait: 1, limit: 2, filter: { types: ["speech.heard"] } }))
              .events,
          ),
        );
    });
    for (const line of lines) hall.say("w", line);
    await Promise.all(listening);
    expect(got.sort()).toEqual(lines.sort());
  });

  test("takes another's cursor, and shows at once what another has confirmed", async () => {
    const { near, far } = await twoNodes();
    for (let n = 0; n < 20; n++) {
      const [first, second] = n % 2 ? [near, far] : [far, near];
      const { cursor } = await first.get("/v1/worlds/w/look");
      const { id } = await first.act("w", "speak", { text: `line ${n}` });
      const { events, next } = await second.get(`/v1/events?types=speech.heard&own=true&after=${cursor}`);
      expect(textsOf(events)).toEqual([`line ${n}`]);
      expect((await first.get(`/v1/events?after=${next}`)).events).toEqual([]);
      expect(await second.get(`/v1/actions/${id}`)).toMatchObject(DONE);
    }
  });

  test.each([
    ["rotating a key", "POST", "/rotate", {}, 401, ["ann", "scout"]],
    ["deleting an agent", "DELETE", "", undefined, 401, ["ann"]],
    ["removing a grant", "PATCH", "", { worlds: [] }, 403, ["ann"]],
  ])("heeds %s, and ends what was open", async (_what, method, path, body, refusal, owned) => {
    const { nodes, other, far, hall } = await twoNodes();
    const open = [];
    const listens = [];
    for (const node of nodes) {
      open.push(await openSse(`${node.url}/v1/events/stream`, far.key), await openSocket(node, far));
      listens.push(
        via(node, far).request("POST", "/v1/listen", { wait: 50, filter: { types: ["speech.heard"] } }),
      );
      await waitsAt(node, 3);
    }
    expect((await other.admin.request(method, `/v1/agents/scout${path}`, body)).status).toBeLessThan(300);
    hall.say("w", "afterwards");
    for (const node of nodes)
      expect((await via(node, far).request("GET", "/v1/worlds/w/look")).status).toBe(refusal);
    await hears(other.admin, "afterwards");
    await expect.poll(() => open.map(({ ended }) => ended)).toEqual([true, true, true, true]);
    const shown = [
      open.map(({ frames, events }) => frames ?? events),
      (await Promise.all(listens)).map((reply) => reply.body),
    ];
    expect(JSON.stringify(shown)).not.toContain("afterwards");
    const { entities } = await other.admin.get("/v1/worlds/w/entities");
    expect(
      entities
        .filter(({ id, agent }) => id === "ann" || agent)
        .map(({ id }) => id)
        .sort(),
    ).toEqual(owned);
    expect(await heard(other.admin)).toEqual(["afterwards"]);
  });
});
