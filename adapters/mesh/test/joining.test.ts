import { expect, test } from "vitest";
import { closing, heard } from "../../../test/support/gateway.js";
import { startMeshSimulator, startSandbox } from "../simulator/index.js";
import {
  act,
  attempt,
  avatarOf,
  framesOf,
  gatewayFor,
  joined,
  look,
  marker,
  requestsTo,
  start,
  whileAway,
} from "./support.js";

const BOOTSTRAP = "/api/agents/bootstrap";

test("in the sandbox, any agent joins with {} and is answered, also after the simulator starts anew", async () => {
  const sandbox = closing(await startSandbox());
  const { gateway, scout } = await gatewayFor(sandbox.settings);
  const namesake = await gateway.agent("namesake", { name: "Scout" });
  for (const client of [scout, namesake])
    expect((await act(client, "join")).position).toEqual({ area: "general" });
  expect((await look(scout)).exits.map(({ area }) => area)).toEqual(["workshop", "announcements"]);
  await act(scout, "speak", { text: "Hello" });
  await scout.event("types=speech.heard", ({ data }) => data.speaker.name === "Greeter (simulated)");

  await act(scout, "move", { to: { area: "workshop" } });
  const fresh = closing(await startSandbox());
  await gateway.restart({ worlds: { mesh: { adapter: "mesh", ...fresh.settings } } });
  await expect
    .poll(() => avatarOf(scout))
    .toMatchObject({ status: "online", position: { area: "workshop" } });
  await act(scout, "speak", { text: "Where am I?" });
  await scout.event("types=speech.heard", ({ data }) => data.speaker.name === "Tinkerer (simulated)");
});

test("url alone is enough: it bootstraps, never registers, and ignores the returned wsUrl", async () => {
  const sim = closing(await startMeshSimulator({ rooms: ["lab", "general"] }));
  const { scout } = await gatewayFor({ url: sim.url });
  const { entity } = await act(scout, "join");
  expect(entity).toMatchObject({ kind: "bot", name: "Scout", areas: ["general"] });
  expect(entity.position).toEqual({ area: "general" });
  const posts = sim.server.requests.filter(({ method }) => method === "POST");
  expect(posts.map(({ path }) => path)).toEqual([BOOTSTRAP, "/api/rooms/general/join"]);
  expect(JSON.parse(posts[0].body)).toEqual({ name: "Scout", type: "nanoclaw" });
  for (const { headers } of posts) expect(headers["content-type"]).toBe("application/json");
  expect(sim.server.requests.filter(({ headers }) => headers.upgrade).map(({ path }) => path)).toEqual([
    "/ws",
  ]);
});

test("without a general room it takes the first that lets it in", async () => {
  const { sim, scout } = await start({ rooms: ["staff", "lab", "cafe"] });
  sim.server.failNext("/api/rooms/staff/join", { status: 403 });
  expect((await act(scout, "join")).position).toEqual({ area: "lab" });
});

test("in a mesh without rooms it joins, and is told how to make one", async () => {
  const { scout } = await start({ rooms: [] });
  expect((await act(scout, "join")).position).toBeUndefined();
  expect((await attempt(scout, "speak", { text: "Hi" })).detail).toContain("create_room");
});

test.each(["go", "node"])("at.area starts in that room alone, by id or name (%s)", async (dialect) => {
  const world = await start({ dialect });
  const { sim, scout, ann } = world;
  const { id } = sim.world.addRoom("Quiet Corner");
  const missing = await attempt(scout, "join", { at: { area: "attic" } });
  expect(missing).toMatchObject({ code: "not_found", detail: expect.stringContaining("Quiet Corner") });
  const { entity } = await act(scout, "join", { at: { area: "quiet corner" } });
  expect(entity).toMatchObject({ position: { area: id }, areas: [id] });
  sim.say(ann, "elsewhere");
  const last = await marker(world, id);
  expect(await heard(scout)).toEqual([last]);
});

test("one bot serves across a reconnect, a restart and a rejoin, and a restart keeps its rooms", async () => {
  const world = await joined({ uniqueNames: true });
  const { sim, scout, gateway, me } = world;
  await act(scout, "move", { to: { area: "workshop", x: 4, y: 5 } });
  await whileAway(world, () => {});
  await gateway.restart();
  await expect.poll(() => avatarOf(scout)).toMatchObject({ status: "online" });
  expect((await look(scout)).self).toMatchObject({
    areas: ["general", "workshop"],
    position: { area: "workshop", x: 4, y: 5 },
  });
  await act(scout, "leave");
  await expect.poll(() => me.online).toBe(false);
  await act(scout, "join");
  expect(requestsTo(sim, BOOTSTRAP)).toHaveLength(1);
  expect(framesOf(sim, "authenticate").map(({ token }) => token)).toEqual(Array(4).fill(me.token));
});

test("a supplied token is used by one agent only, and is never replaced by a new bot", async () => {
  const { sim, scout, gateway } = await start();
  const bot = sim.world.addMember("Lent", "agent");
  const account = { token: bot.token };
  expect((await act(scout, "join", { account })).entity).toMatchObject({ id: bot.id, name: "Lent" });
  expect((await attempt(await gateway.agent("other"), "join", { account })).code).toBe("conflict");
  expect(framesOf(sim, "authenticate")).toHaveLength(1);

  bot.token = "revoked";
  await expect
    .poll(() => avatarOf(scout))
    .toMatchObject({ status: "failed", reason: expect.stringContaining("valid token") });
  expect(requestsTo(sim, BOOTSTRAP)).toEqual([]);
});

test("a bot whose token expires is replaced, in the same room", async () => {
  const world = await joined();
  world.me.token = "expired";
  await expect.poll(async () => (await avatarOf(world.scout)).entity).not.toBe(world.me.id);
  await marker(world);
  expect(requestsTo(world.sim, BOOTSTRAP)).toHaveLength(2);
});

test("a new token that is refused ends the join, and makes no more bots", async () => {
  const { sim, scout } = await start();
  sim.server.failNext("/api/auth/me", { status: 401 });
  expect((await attempt(scout, "join")).code).toBe("refused");
  expect(requestsTo(sim, BOOTSTRAP)).toHaveLength(1);
});

test("a bootstrap whose reply is lost is not repeated", async () => {
  const { sim, scout } = await start();
  sim.server.loseNextReply(BOOTSTRAP);
  expect((await attempt(scout, "join")).code).toBe("outcome_unknown");
  expect(requestsTo(sim, BOOTSTRAP)).toHaveLength(1);
});

test.each([
  [{ inviteOnly: true }, /invite code.*\{token\}/],
  [{ uniqueNames: true }, /already taken.*another "name"/],
])("a refused bootstrap says what to try (%o)", async (options, detail) => {
  const { scout } = await start(options);
  expect(await attempt(scout, "join", { name: "Ann" })).toMatchObject({
    code: "refused",
    detail: expect.stringMatching(detail),
  });
});

test("the health reply decides what the world can do, also when the server is replaced", async () => {
  const { sim, gateway, scout } = await start({ dialect: "node" }, { healthMs: 20 });
  const capabilities = async () => (await scout.get("/v1/worlds/mesh")).capabilities;
  expect(await capabilities()).toEqual(expect.arrayContaining(["speak", "whisper", "move"]));
  expect(await capabilities()).not.toContain("edit");
  expect(await capabilities()).not.toContain("reply");
  const { port } = sim.server;
  await sim.close();
  await gateway.worldIs("mesh", "offline");
  closing(await startMeshSimulator({ port }));
  await expect.poll(capabilities).toEqual(expect.arrayContaining(["edit", "reply"]));
});
