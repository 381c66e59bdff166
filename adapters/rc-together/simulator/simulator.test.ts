import { once } from "node:events";
import { describe, expect, it, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { ReplyBudget } from "../../simulation/residents.js";
import { type RcSimulatorOptions, startRcSimulator, startSandbox } from "./index.js";

const CHANNEL = '{"channel":"ApiChannel"}';
const basic = (id, secret) => `Basic ${btoa(`${id}:${secret}`)}`;
const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString();

async function setUp(options?: RcSimulatorOptions) {
  const sim = await startRcSimulator(options);
  onTestFinished(() => sim.close());
  const authorization = basic(sim.appId, sim.appSecret);

  async function call(method, path, body?) {
    const headers = { authorization, "content-type": "application/json" };
    const response = await fetch(`${sim.url}/api${path}`, { method, headers, body: JSON.stringify(body) });
    return { status: response.status, body: await response.json() };
  }
  const createBot = async (fields = {}) =>
    (await call("POST", "/bots", { bot: { name: "Scout", x: 5, y: 5, ...fields } })).body.id;

  function connect(headers = {}) {
    const socket = new WebSocket(`${sim.url}/cable`, "actioncable-v1-json", {
      headers: { origin: sim.url, authorization, ...headers },
    });
    const frames = [];
    socket.on("message", (data) => frames.push(JSON.parse(String(data))));
    const send = (identifier) => socket.send(JSON.stringify({ command: "subscribe", identifier }));
    const kinds = () =>
      frames.map((frame) => frame.type ?? frame.message.type).filter((kind) => kind !== "ping");
    const updates = () =>
      frames.filter((frame) => frame.message?.type === "entity").map((frame) => frame.message.payload);
    // The pong follows whatever the server sent in answer to earlier frames.
    const settle = () => {
      socket.ping();
      return once(socket, "pong");
    };
    return { socket, frames, send, kinds, updates, settle };
  }
  async function subscribe() {
    const client = connect();
    await once(client.socket, "open");
    client.send(CHANNEL);
    await client.settle();
    return client;
  }
  return { sim, call, createBot, connect, subscribe };
}

describe("REST", () => {
  it("takes Basic or query credentials, and JSON or form bodies", async () => {
    const { sim } = await setUp();
    const wrong = await fetch(`${sim.url}/api/bots`, { headers: { authorization: basic(sim.appId, "no") } });
    expect([wrong.status, (await fetch(`${sim.url}/api/bots`)).status]).toEqual([401, 401]);
    const created = await fetch(`${sim.url}/api/bots?app_id=${sim.appId}&app_secret=${sim.appSecret}`, {
      method: "POST",
      body: new URLSearchParams("bot[name]=Form&bot[x]=1&bot[y]=2"),
    });
    expect(await created.json()).toMatchObject({
      display_name: "Form (bot)",
      pos: { x: 1, y: 2 },
      can_be_mentioned: false,
    });
  });

  it("takes a block's fields at the top level, as deployed bots send them", async () => {
    const { call, createBot } = await setUp();
    const bot_id = await createBot();
    const { body: wall } = await call("POST", "/walls", { bot_id, x: 4, y: 5, color: "pink" });
    expect((await call("PATCH", `/walls/${wall.id}`, { bot_id, wall_text: "!" })).body).toMatchObject({
      pos: { x: 4, y: 5 },
      color: "pink",
      wall_text: "!",
    });
  });

  it("keeps bots in bounds, out of blocks and to their own app", async () => {
    const { sim, call, createBot } = await setUp();
    const id = await createBot();
    sim.add({ type: "Hologram", pos: { x: 6, y: 5 } });
    const foreign = sim.add({ type: "Bot", pos: { x: 7, y: 5 }, app: { id: 1 } });
    const moveTo = (x) => call("PATCH", `/bots/${id}`, { bot: { x, y: 5 } });
    expect(await moveTo(6)).toEqual({ status: 422, body: { pos: ["must not be in a block"] } });
    for (const x of [-1, 40, 1.5, null]) expect((await moveTo(x)).status).toBe(422);
    expect((await moveTo(7)).status).toBe(200);
    expect((await call("GET", "/bots")).body).toMatchObject([{ id, name: "Scout", pos: { x: 7, y: 5 } }]);
    expect((await call("DELETE", `/bots/${foreign}`)).status).toBe(404);
  });

  it("builds only next to the bot, with valid fields", async () => {
    const { call, createBot } = await setUp();
    const bot_id = await createBot();
    for (const wall of [{ x: 6, y: 6 }, { x: 5, y: 5 }, { color: "red" }, { wall_text: "ab" }]) {
      expect((await call("POST", "/walls", { bot_id, wall })).status).toBe(422);
    }
    expect((await call("POST", "/walls", { bot_id })).body).toMatchObject({
      pos: { x: 6, y: 5 },
      color: "gray",
    });
    const note = (await call("POST", "/notes", { bot_id, note: { x: 5, y: 4, note_text: "hi" } })).body;
    expect(note.updated_by).toEqual({ id: bot_id, name: "Scout" });
    await call("PATCH", `/bots/${bot_id}`, { bot: { x: 9 } });
    expect((await call("DELETE", `/notes/${note.id}`, { bot_id })).status).toBe(422);
  });

  it.each([
    [true, 403],
    [false, 200],
  ])("with safe mode %s, answers %i for another's block", async (safeMode, status) => {
    const { sim, call, createBot } = await setUp({ safeMode });
    const link = sim.add({ type: "Link", pos: { x: 4, y: 5 }, url: null });
    expect((await call("DELETE", `/links/${link}?bot_id=${await createBot()}`)).status).toBe(status);
  });

  it("enforces desk owners, statuses and expiry", async () => {
    const { sim, call, createBot } = await setUp();
    const bot_id = await createBot();
    const owner_id = sim.addPerson({ name: "Owner", x: 0, y: 0 });
    sim.setAppOwner(owner_id);
    const path = `/desks/${(await call("POST", "/desks", { bot_id })).body.id}`;
    const edit = async (desk) => (await call("PATCH", path, { bot_id, desk })).body;
    const busy = { status: "Busy", expires_at: inHours(1) };
    expect(await edit(busy)).toEqual({ status: [expect.any(String)] });
    expect(await edit({ owner_id: bot_id })).toEqual({ owner_id: [expect.any(String)] });
    for (const expires_at of [null, inHours(25)]) {
      expect(await edit({ ...busy, owner_id, expires_at })).toEqual({ expires_at: [expect.any(String)] });
    }
    expect(await edit({ ...busy, owner_id })).toMatchObject({ emoji: "💻", owner: { name: "Owner" } });
    await call("PATCH", `${path}/cleanup`, { bot_id, preserve_owner: true });
    expect((await call("GET", "/desks")).body).toMatchObject([{ status: null, owner: { id: owner_id } }]);
    expect((await call("PATCH", `${path}/cleanup`, { bot_id })).body).not.toHaveProperty("owner");
  });

  it("takes both message forms and resolves mentions", async () => {
    const { sim, call, createBot } = await setUp();
    const bot_id = await createBot();
    const open = await createBot({ name: "Open", can_be_mentioned: true });
    const host = sim.addPerson({ name: "Host", x: 0, y: 0 });
    await call("POST", "/messages", { bot_id, text: "@**Host** @**Scout**" });
    await call("POST", "/messages", { bot_id, message: { text: "@**Open**" } });
    expect((await call("POST", "/messages", { bot_id, text: " " })).status).toBe(422);
    expect(sim.messages.map((message) => message.mentionedIds)).toEqual([[host], [open]]);
  });

  it("never repeats an id after a restart", async () => {
    const first = await setUp();
    const before = await first.createBot();
    await first.sim.close();
    expect(await (await setUp()).createBot()).toBeGreaterThan(before);
  });
});

describe("Action Cable", () => {
  it("answers a wrong origin with 404 and wrong credentials with a disconnect", async () => {
    const { sim, connect } = await setUp();
    await expect(once(connect({ origin: `${sim.url}/` }).socket, "open")).rejects.toThrow("404");
    const { socket, frames } = connect({ authorization: basic("a", "b") });
    expect((await once(socket, "close"))[0]).toBe(1000);
    expect(frames).toEqual([{ type: "disconnect", reason: "unauthorized", reconnect: false }]);
  });

  it("ignores duplicate and unknown subscriptions, but doubles a respelled one", async () => {
    const { sim, subscribe } = await setUp({ pingIntervalMs: 10 });
    const client = await subscribe();
    for (const identifier of [CHANNEL, '{"channel":"Other"}', { channel: "ApiChannel" }])
      client.send(identifier);
    await client.settle();
    expect(client.kinds()).toEqual(["welcome", "confirm_subscription", "world"]);
    client.send('{"channel": "ApiChannel"}');
    await expect.poll(sim.subscribers).toBe(2);
    sim.addPerson({ name: "Host", x: 0, y: 0 });
    await expect.poll(client.updates).toHaveLength(2);
    await expect.poll(() => client.frames).toContainEqual({ type: "ping", message: expect.any(Number) });
  });

  it("repeats the latest message in every update, through to deletion", async () => {
    const { sim, subscribe } = await setUp({ worldBeforeConfirm: true });
    const id = sim.addPerson({ name: "Host", x: 0, y: 0 });
    const client = await subscribe();
    expect(client.kinds()).toEqual(["welcome", "world", "confirm_subscription"]);
    sim.say(id, "hi", { sentAt: new Date(1500) });
    sim.move(id, 1, 0);
    sim.remove(id);
    const message = { text: "hi", sent_at: "1970-01-01T00:00:01Z", mentioned_entity_ids: [] };
    await expect
      .poll(client.updates)
      .toMatchObject([{ message }, { message, pos: { x: 1 } }, { deleted: true }]);
  });

  it.each([
    ["silent", []],
    ["unconfirmed", ["welcome"]],
    ["reject", ["welcome", "reject_subscription"]],
  ])("plays a server in %s mode", async (mode, kinds) => {
    const { sim, subscribe } = await setUp();
    sim.setCable(mode);
    expect((await subscribe()).kinds()).toEqual(kinds);
    expect(sim.subscribers()).toBe(0);
  });

  it("disconnects, drops and refuses on demand", async () => {
    const { sim, subscribe } = await setUp();
    const dismissed = await subscribe();
    sim.server.sendRaw('{"type":"odd"}');
    sim.disconnect("server_restart", true);
    await once(dismissed.socket, "close");
    expect(dismissed.kinds().slice(-2)).toEqual(["odd", "disconnect"]);
    const dropped = await subscribe();
    sim.dropSockets();
    expect((await once(dropped.socket, "close"))[0]).toBe(1006);
    sim.setCable("refuse");
    await expect(subscribe()).rejects.toThrow("503");
  });
});

describe("faults", () => {
  it("fails a request with no effect, and loses a reply after the effect", async () => {
    const { sim, call, createBot } = await setUp();
    sim.server.failNext("POST /api/bots", { status: 429, body: { error: "slow" } });
    expect((await call("POST", "/bots", { bot: { name: "Scout", x: 1, y: 1 } })).status).toBe(429);
    sim.server.loseNextReply(/^POST/);
    await expect(createBot()).rejects.toThrow();
    expect(sim.bots()).toHaveLength(1);
    expect(sim.server.requests.map(({ body }) => JSON.parse(body).bot.x)).toEqual([1, 5]);
  });

  it("holds a request until it is released or the server closes", async () => {
    const { sim, createBot } = await setUp();
    const held = sim.server.holdNext("/api/bots");
    const created = createBot();
    await held.arrived;
    expect(sim.bots()).toEqual([]);
    held.release();
    expect(await created).toBe(sim.bots()[0].id);

    const abandoned = sim.server.holdNext("/api/bots");
    const failure = expect(createBot()).rejects.toThrow();
    await abandoned.arrived;
    await sim.close();
    await failure;
  });
});

describe("the furnished world", () => {
  it("has every entity type", async () => {
    const { sim } = await setUp({ furnished: true });
    expect(new Set(sim.entities().map(({ type }) => type)).size).toBe(12);
    expect(sim.entities().length).toBeLessThan(70);
  });

  it.each([
    ["hello", "Greeter (simulated)"],
    ["@**Librarian (simulated)** any books?", "Librarian (simulated)"],
  ])("answers %j through %s", async (text, person_name) => {
    const { sim, call, createBot } = await setUp({ furnished: true });
    const bot_id = await createBot({ x: 20, y: 12, can_be_mentioned: true });
    await call("POST", "/messages", { bot_id, text });
    await expect
      .poll(() => sim.entities().filter(({ type, message }) => type === "Avatar" && message))
      .toMatchObject([{ person_name, message: { mentioned_entity_ids: [bot_id] } }]);
  });

  it("caps the answers each speaker gets in a minute", () => {
    const budget = new ReplyBudget(2);
    expect([0, 1, 2].map((now) => budget.take("echo", now))).toEqual([true, true, false]);
    expect([budget.take("other", 3), budget.take("echo", 60_000)]).toEqual([true, true]);
  });

  it("is reached with the sandbox's settings", async () => {
    const { settings, close } = await startSandbox();
    onTestFinished(close);
    const headers = { authorization: basic(settings.appId, settings.appSecret) };
    expect(await (await fetch(`${settings.url}/api/desks`, { headers })).json()).toHaveLength(2);
  });
});
