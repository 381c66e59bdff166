import { describe, expect, test } from "vitest";
import { FaultProxy } from "../../../src/testing/proxy.js";
import { closing, heard, testGateway } from "../../../test/support/gateway.js";
import { joinedRcWorld, rcSettings, rcWorld } from "../../../test/support/rc.js";
import rcTogether from "../index.js";
import { startRcSimulator } from "../simulator/index.js";
import {
  at,
  attempt,
  caughtUp,
  entitiesOf,
  entityEvents,
  sendData,
  sent,
  wall,
  whileDropped,
} from "./support.js";

const dials = (sim) => sent(sim, /\/cable$/).length;
const simulator = async (options = {}) => closing(await startRcSimulator(options));
const gatewayOn = (sim, settings) => testGateway([rcTogether], { worlds: { rc: rcSettings(sim, settings) } });
const reasonOf = async (gateway) => (await gateway.admin.get("/v1/worlds/rc")).reason;

describe("snapshots", () => {
  test("changes during a dropped socket arrive as differences", async () => {
    const ids = [];
    const world = await rcWorld({
      prepare(sim) {
        ids.push(sim.addPerson({ name: "Ada", x: 1, y: 1 }), ...[2, 3, 4].map((x) => sim.add(wall(x, 0))));
      },
    });
    const { sim, scout } = world;
    const [ada, painted, removed] = ids;
    let added = 0;
    await whileDropped(world, () => {
      sim.move(ada, 7, 7);
      sim.update(painted, { color: "pink" });
      sim.remove(removed);
      sim.remove(sim.add(wall(8, 8)));
      added = sim.add(wall(9, 9));
    });
    await caughtUp(world);

    expect((await entityEvents(scout)).sort()).toEqual([
      ["entity.appeared", added],
      ["entity.changed", painted],
      ["entity.left", removed],
      ["entity.moved", ada],
    ]);
  });

  test("the world may come before the confirmation", async () => {
    const { sim, scout } = await rcWorld({
      simulator: { worldBeforeConfirm: true },
      prepare: (sim) => sim.add(wall(1, 1)),
    });
    expect(await entitiesOf(scout)).toMatchObject([{ type: "Wall" }]);
    expect(dials(sim)).toBe(1);
  });

  test("updates that come before the world are applied on top of it", async () => {
    const sim = await simulator();
    sim.setCable("unconfirmed");
    const gateway = await gatewayOn(sim);
    await expect.poll(() => dials(sim)).toBe(1);
    sendData(sim, "entity", { id: 1, ...wall(5, 5) });
    sendData(sim, "entity", { id: 2, deleted: true });
    sendData(sim, "entity", { id: 3, ...wall(3, 3) });
    sendData(sim, "world", { cols: 9, rows: 9, entities: [1, 2].map((id) => ({ id, ...wall(id, id) })) });
    await gateway.worldIs("rc", "online");

    expect(await entitiesOf(gateway.admin)).toMatchObject([
      { id: "1", position: at(5, 5) },
      { id: "3", position: at(3, 3) },
    ]);
  });

  test("20 MB arrive on one connection, though the link is slower than every deadline", async () => {
    const sim = await simulator({ cols: 100, rows: 100, pingIntervalMs: 100 });
    const note_text = "n".repeat(2000);
    const ids = Array.from({ length: 10_000 }, (_, index) =>
      sim.add({ type: "Note", pos: { x: index % 100, y: Math.floor(index / 100) }, note_text }),
    );
    const proxy = closing(await FaultProxy.start(sim.server.port));
    proxy.bytesPerSecond = 4_000_000;
    const gateway = await gatewayOn(sim, { url: proxy.url, timing: { silenceMs: 1500, readyMs: 1500 } });
    const world = () => gateway.admin.get("/v1/worlds/rc");
    await expect.poll(world, { timeout: 25_000, interval: 100 }).toMatchObject({ status: "online" });

    expect(proxy.connections).toBe(1);
    expect((await gateway.admin.get(`/v1/worlds/rc/entities/${ids.at(-1)}`)).props).toEqual({ note_text });
  });

  test("malformed frames are counted and skipped, and the connection carries on", async () => {
    const world = await rcWorld({ prepare: (sim) => sim.addPerson({ name: "Ada", x: 1, y: 1 }) });
    const { sim, gateway, scout } = world;
    const [ada] = sim.entities();
    const frames = ["{not json", "null", "[]", "{}", '{"message":7}', new Uint8Array([0xff, 0xfe])];
    for (const frame of frames) sim.server.sendRaw(frame);
    const entities = [null, { type: "Wall" }, { id: ada.id }];
    for (const entity of entities) sim.broadcast(entity);
    sendData(sim, "world", { entities: "none" });
    sendData(sim, "world", { cols: 40, rows: 25, entities: [null, { id: 7 }, ada] });
    sim.say(ada.id, "still here");
    await caughtUp(world);

    expect((await gateway.worldIs("rc", "online")).skippedFrames).toBe(frames.length + entities.length + 3);
    expect(await entityEvents(scout)).toEqual([]);
    expect(await heard(scout)).toEqual(["still here"]);
    expect(dials(sim)).toBe(1);
  });
});

describe("a cable in trouble", () => {
  test.each([
    ["silent", "not ready within"],
    ["unconfirmed", "not ready within"],
    ["refuse", "HTTP 503"],
  ])("in mode %s is offline with the cause, and is tried until it works", async (mode, cause) => {
    const sim = await simulator({ pingIntervalMs: 50 });
    sim.setCable(mode);
    const gateway = await gatewayOn(sim, { timing: { readyMs: 500 } });
    await expect.poll(() => reasonOf(gateway)).toContain(cause);
    expect((await attempt(await gateway.agent("scout"), "join")).body.code).toBe("world_offline");

    sim.setCable("normal");
    await gateway.worldIs("rc", "online");
    await expect.poll(() => sim.subscribers()).toBe(1);
  });

  test("that goes dead without closing is replaced", async () => {
    const sim = await simulator({ pingIntervalMs: 50 });
    const proxy = closing(await FaultProxy.start(sim.server.port));
    const gateway = await gatewayOn(sim, { url: proxy.url, timing: { silenceMs: 500 } });
    await gateway.worldIs("rc", "online");
    proxy.mute();
    sim.add(wall(1, 1));

    await gateway.admin.event("types=entity.appeared");
    await gateway.admin.event("types=world.status", ({ data }) => /Nothing received/.test(data.reason));
  });

  test("whose application stalls is replaced, though it answers WebSocket pings", async () => {
    const sim = await simulator({ pingIntervalMs: 50 });
    const gateway = await gatewayOn(sim, { timing: { silenceMs: 500, readyMs: 500 } });
    await gateway.worldIs("rc", "online");
    sim.setCable("silent");
    sim.add(wall(1, 1));
    await gateway.admin.event("types=world.status", ({ data }) => /Nothing received/.test(data.reason));

    sim.setCable("normal");
    await gateway.admin.event("types=entity.appeared");
  });

  test("that answers 404 points at the url", async () => {
    const sim = await simulator();
    const gateway = await gatewayOn(sim, { url: `${sim.url}/api` });
    await expect.poll(() => reasonOf(gateway)).toContain("Check that url");
  });

  test("is dialled again after a server restart", async () => {
    const { sim, scout } = await rcWorld();
    sim.disconnect("server_restart", true);
    sim.add(wall(1, 1));

    await scout.event("types=entity.appeared");
    expect(dials(sim)).toBe(2);
  });

  test.each([
    ["bad credentials", { appSecret: "wrong" }, () => {}, "Check appId and appSecret"],
    ["a rejected subscription", {}, (sim) => sim.setCable("reject"), "rejected the subscription"],
    ["a final disconnect", {}, undefined, "for good (remote)"],
  ])("fails for good on %s", async (_, settings, arrange, cause) => {
    const [sim, witness] = [await simulator(), await simulator()];
    arrange?.(sim);
    witness.setCable("refuse");
    const gateway = await testGateway([rcTogether], {
      worlds: { rc: rcSettings(sim, settings), witness: rcSettings(witness) },
    });
    if (!arrange) await gateway.worldIs("rc", "online").then(() => sim.disconnect("remote", false));
    expect((await gateway.worldIs("rc", "failed")).reason).toContain(cause);

    // A world that does retry shows that there has been time to.
    const retries = dials(witness);
    await expect.poll(() => dials(witness)).toBeGreaterThan(retries + 3);
    expect(dials(sim)).toBe(1);
  });
});

test("the secret is in no address, event, log or error, even when the world echoes it", async () => {
  const appSecret = "s3cret/+value";
  const world = await joinedRcWorld({ simulator: { appSecret } });
  const { sim, gateway, scout } = world;
  const basic = Buffer.from(`${sim.appId}:${appSecret}`).toString("base64");
  const echo = `echo ${appSecret} ${basic}`;
  sim.server.failNext("POST /api/messages", { status: 401, body: { error: echo } });
  const problem = (await attempt(scout, "speak", { text: "hi" })).body;
  sendData(sim, "debug", { echo });
  sim.server.sendRaw(`{${echo}`);
  sim.disconnect(echo, false);
  const failed = await gateway.worldIs("rc", "failed");
  await scout.event("types=world.status", ({ data }) => data.status === "failed");

  const outputs = [
    problem,
    failed,
    gateway.logs,
    await gateway.admin.events(),
    await scout.get("/v1/actions"),
  ];
  for (const output of outputs.map((value) => JSON.stringify(value))) {
    expect(output).toContain("echo [redacted] [redacted]");
    expect(output).not.toContain("s3cret");
    expect(output).not.toContain(basic);
  }
  expect(sim.server.requests.flatMap(({ query }) => Object.keys(query))).toEqual([]);
});
