import { expect, test } from "vitest";
import { operations } from "../../src/api/operations/index.js";
import { startNodes, via } from "../cluster/nodes.js";
import { bearer, dial } from "../safety/support.js";
import { HOUR_MS, wallClock } from "../support/clock.js";
import { hasRedis } from "../support/redis.js";
import { joinedScriptedWorld, person } from "../support/scripted.js";
import { openSse } from "../support/sse.js";

const ticketOf = async (client, headers) =>
  (await client.request("POST", "/v1/tickets", {}, headers)).body.ticket;
const streamWith = ({ url }, ticket, headers = {}, query = "") =>
  openSse(`${url}/v1/events/stream?ticket=${ticket}&${query}`, "", headers);
const statusWith = async (...args) => (await streamWith(...args)).response.statusCode;
const socketWith = (gateway, ticket, headers = {}) =>
  dial(gateway, headers, `/v1/events/socket?ticket=${ticket}`);

test("a ticket opens the two streams and nothing else", async () => {
  const { gateway } = await joinedScriptedWorld();
  const ticket = await ticketOf(gateway.admin);
  expect([await statusWith(gateway, ticket), (await socketWith(gateway, ticket)).status]).toEqual([200, 101]);
  const others = operations.filter(({ access, query }) => access !== "public" && !query?.shape?.ticket);
  for (const { method, path } of [...others, { method: "POST", path: "/mcp" }]) {
    const address = gateway.url + path.replace(/{\w+}/g, "w");
    expect((await fetch(`${address}?ticket=${ticket}`, { method })).status, path).toBe(401);
    expect((await fetch(address, { method, headers: bearer({ key: ticket }) })).status, path).toBe(401);
  }
  for (const wrong of [gateway.admin.key, "v1.", ticket.slice(0, -4)])
    expect(await statusWith(gateway, wrong)).toBe(401);
  expect(gateway.logs.join("")).not.toContain(ticket);
});

test("a ticket sees what its agent sees, also one that the admin made", async () => {
  const { gateway, script } = await joinedScriptedWorld();
  await gateway.agent("rival");
  const ticket = await ticketOf(gateway.admin, { "worldgate-agent": "rival" });
  const stream = await streamWith(gateway, ticket, { "worldgate-agent": "scout" }, "types=speech.heard");
  script.whisper(person("ann"), "secret");
  script.say(person("ann"), "aloud");
  await expect.poll(stream.events).toMatchObject([{ data: { text: "aloud" } }]);
});

test("a ticket, its streams and its renewals die with the key", async () => {
  const { gateway, scout } = await joinedScriptedWorld();
  const ticket = await ticketOf(scout);
  const [stream, socket] = [await streamWith(gateway, ticket), await socketWith(gateway, ticket)];
  await expect.poll(stream.lastId).toBeDefined();
  await gateway.admin.post("/v1/agents/scout/rotate");
  await expect.poll(() => [stream.ended, socket.ended]).toEqual([true, true]);
  expect(await statusWith(gateway, ticket, { "last-event-id": stream.lastId() })).toBe(401);
  expect((await socketWith(gateway, ticket)).status).toBe(401);
});

test("after a minute, only the last id of its own stream gets a ticket in, and only for an hour", async () => {
  const clock = wallClock();
  const { gateway, scout } = await joinedScriptedWorld();
  const [ticket, other] = [await ticketOf(scout), await ticketOf(scout)];
  const stream = await streamWith(gateway, ticket);
  await expect.poll(stream.lastId).toBeDefined();
  const resuming = (id) => ({ "last-event-id": id });
  const [cursor, , signature] = stream.lastId().split("~");

  clock.offMs = HOUR_MS / 2;
  expect(await statusWith(gateway, ticket)).toBe(401);
  expect(await statusWith(gateway, ticket, resuming(cursor))).toBe(401);
  expect(
    await statusWith(gateway, ticket, resuming([cursor, Date.now().toString(36), signature].join("~"))),
  ).toBe(401);
  expect(await statusWith(gateway, other, resuming(stream.lastId()))).toBe(401);
  const resumed = await streamWith(gateway, ticket, resuming(stream.lastId()));
  await expect.poll(resumed.lastId).toContain(cursor);

  clock.offMs = HOUR_MS * 1.25;
  expect(await statusWith(gateway, ticket, resuming(stream.lastId()))).toBe(401);
  expect(await statusWith(gateway, ticket, resuming(resumed.lastId()))).toBe(200);
  expect((await scout.get(`/v1/events?after=${resumed.lastId()}`)).next).toBe(cursor);

  clock.offMs = -HOUR_MS;
  expect(await statusWith(gateway, ticket)).toBe(401);
});

test.runIf(hasRedis())("every node takes another's ticket", async () => {
  const { nodes } = await startNodes(2);
  const ticket = await ticketOf(via(nodes[0], await nodes[1].agent("scout")));
  expect((await socketWith(nodes[1], ticket)).status).toBe(101);
  await nodes[0].admin.request("DELETE", "/v1/agents/scout");
  expect((await socketWith(nodes[1], ticket)).status).toBe(401);
});

test("a reader that asks for bookmarks can resume before any event, and others get only events", async () => {
  const { gateway, scout, script } = await joinedScriptedWorld({ seams: { streams: { heartbeatMs: 20 } } });
  const socket = (query) => dial(gateway, bearer(scout), `/v1/events/socket?types=speech.heard&${query}`);
  const stream = (query) => openSse(`${gateway.url}/v1/events/stream?types=speech.heard&${query}`, scout.key);
  const [plain, plainStream] = [await socket(""), await stream("")];
  const [marked, markedStream] = [await socket("bookmarks=true"), await stream("bookmarks=true")];
  await expect.poll(() => Math.min(marked.frames.length, markedStream.events().length)).toBeGreaterThan(1);
  const bookmark = JSON.parse(marked.frames[0]);
  expect([bookmark, markedStream.events()[0]]).toEqual(
    Array(2).fill({ type: "feed.bookmark", id: markedStream.lastId() }),
  );
  marked.close();

  script.say(person("ann"), "missed");
  const said = [{ data: { text: "missed" } }];
  await expect.poll(() => plain.frames.map((frame) => JSON.parse(frame))).toMatchObject(said);
  await expect.poll(plainStream.events).toMatchObject(said);
  const resumed = await socket(`after=${bookmark.id}`);
  await expect.poll(() => resumed.frames).toEqual(plain.frames);
});
