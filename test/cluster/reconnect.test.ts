import { once } from "node:events";
import { connect, createServer } from "node:net";
import { Redis } from "ioredis";
import { describe, expect, test } from "vitest";
import { openRedisStore } from "../../src/store/redis/index.js";
import { FaultProxy } from "../../src/testing/proxy.js";
import { closing, heard, hears } from "../support/gateway.js";
import { hasRedis, startRedis } from "../support/redis.js";
import { at, thing } from "../support/scripted.js";
import { newEvent, put } from "../support/store-suite.js";
import { ownerFirst, PATIENT, startNodes, via } from "./nodes.js";

const numbered = (count, word) => Array.from({ length: count }, (_, n) => `${word} ${n}`);

/** Two nodes, and `scout` calling the one that does not run `w`. */
async function atTheOtherNode(options) {
  const started = await startNodes(2, options);
  const [owner, other] = await ownerFirst(started.nodes, "w");
  const scout = via(other, await other.agent("scout"));
  await scout.act("w", "join");
  return { ...started, owner, other, scout };
}

/** Every command that Redis runs from now on. */
async function monitorOf({ url }) {
  const client = new Redis(url, { retryStrategy: () => null });
  const monitor = await client.monitor();
  closing({ close: () => [client, monitor].map((redis) => redis.disconnect()) });
  const commands = [];
  monitor.on("monitor", (_time, args, source) => commands.push({ args, source }));
  return commands;
}

/** A relay to Redis. Each hook gets a chunk as text, the call that passes it on, and the node's socket. */
async function startRelay({ port }, { toRedis, toNode }) {
  const relay = createServer((node) => {
    const server = connect(port, "127.0.0.1");
    for (const [from, to, hook = (_text, pass) => pass()] of [
      [node, server, toRedis],
      [server, node, toNode],
    ]) {
      from.on("error", () => {}).on("close", () => to.destroy());
      from.on("data", (chunk) => hook(chunk.toString(), () => to.write(chunk), node));
    }
  });
  await once(closing(relay).listen(0, "127.0.0.1"), "listening");
  return { url: `redis://127.0.0.1:${relay.address().port}` };
}

describe.runIf(hasRedis())("a node whose connection to Redis breaks", { timeout: 90_000 }, () => {
  test.each([
    ["its subscription is killed", (redis) => redis.command("CLIENT", "KILL", "TYPE", "pubsub")],
    ["its commands' connection is killed", (redis) => redis.command("CLIENT", "KILL", "TYPE", "normal")],
    ["Redis restarts without loss", (redis) => redis.kill().then(redis.start)],
  ])("stays in its worlds, and loses and repeats nothing, when %s", async (_how, disturb) => {
    const { redis, hall, scout } = await atTheOtherNode();
    const runsBefore = hall.runs.length;
    const { cursor } = await scout.get("/v1/worlds/w/look");
    const speaking = [];
    for (const [n, line] of numbered(100, "line").entries()) {
      hall.say("w", line);
      if (n % 5 === 0) speaking.push(scout.act("w", "speak", { text: `own ${n / 5}` }));
      if (n % 25 === 10) await disturb(redis);
      else if (n % 25 === 20) await Promise.all(speaking);
    }
    await Promise.all(speaking);
    await hears(scout, "line 99");
    expect(await heard(scout)).toEqual(numbered(100, "line"));
    expect(hall.said.toSorted()).toEqual(numbered(20, "w: own").toSorted());
    expect(await scout.events("types=feed.gap,world.status", cursor)).toEqual([]);
    expect(hall.runs).toHaveLength(runsBefore);
  });

  test("replaces a connection that has gone silent before its lease is out", async () => {
    const redis = await startRedis();
    const proxy = closing(await FaultProxy.start(redis.port));
    const { nodes, hall } = await startNodes(1, {
      config: { store: `redis://127.0.0.1:${proxy.port}`, leaseSeconds: 9 },
    });
    await ownerFirst(nodes, "w");
    proxy.mute();
    hall.say("w", "into the silence");
    await expect.poll(() => heard(nodes[0].admin), PATIENT).toEqual(["into the silence"]);
    expect(hall.runs).toEqual(["w"]);
  });

  test("does not repeat a commit whose reply was lost", async () => {
    const redis = await startRedis();
    let losesReply = false;
    const relay = await startRelay(redis, {
      toNode(chunk, pass, node) {
        if (!losesReply || !chunk.includes("$1\r\n2\r\n")) return pass();
        losesReply = false;
        node.destroy();
      },
    });
    const store = closing(await openRedisStore(relay.url, { leaseMs: 600_000 }));
    await store.commit([newEvent()], []);
    losesReply = true;
    expect(await store.commit([newEvent()], [put("k")])).toBe(2);
    expect([losesReply, (await store.bounds()).head]).toEqual([false, 2]);
  });

  test("stops without waiting out its lease while Redis is down", async () => {
    const { redis, nodes, hall } = await startNodes(1);
    await ownerFirst(nodes, "w");
    await redis.kill();
    await nodes[0].stop();
    expect(hall.scopes.w.signal.aborted).toBe(true);
  });

  test("gets a message that was sent between its joining and its listening", async () => {
    const { redis, nodes, start } = await startNodes(1);
    const monitored = await monitorOf(redis);
    let deliver: (() => void) | undefined;
    const relay = await startRelay(redis, {
      toRedis(chunk, pass) {
        if (!deliver && /subscribe.*:node:/is.test(chunk)) deliver = pass;
        else pass();
      },
    });
    const joining = start({ store: relay.url });
    await expect.poll(() => deliver).toBeDefined();
    const creating = nodes[0].agent("early");
    await expect
      .poll(() => monitored.some(({ args }) => args[0] === "publish" && args[1].includes(":node:")))
      .toBe(true);
    deliver();
    expect(await via(await joining, await creating).get("/v1/me")).toMatchObject({ id: "early" });
  });

  test("says that a world was offline, once it has lost its lease over it", async () => {
    const { redis, nodes, hall } = await startNodes(1);
    const [{ admin }] = await ownerFirst(nodes, "w");
    const { next } = await admin.get("/v1/events?limit=1");
    await redis.command("DEL", "worldgate:leases");
    await expect.poll(() => hall.runs, PATIENT).toEqual(["w", "w"]);
    await expect
      .poll(async () => (await admin.events("types=world.status", next)).map(({ data }) => data))
      .toEqual([
        { status: "offline", reason: expect.stringContaining("events may be missing") },
        { status: "online" },
      ]);
  });
});

describe.runIf(hasRedis())("between nodes", { timeout: 90_000 }, () => {
  test("ten looks of 10 MB at once cut nobody off", async () => {
    const { redis, hall, scout, nodes } = await atTheOtherNode();
    const props = { text: "x".repeat(2000) };
    for (let n = 0; n < 5000; n++) hall.scopes.w.view.put(thing(`t${n}`, at(n, 2), { props }));
    // Far below the default, so that the test does not depend on how quickly a node reads.
    await redis.command("CONFIG", "SET", "client-output-buffer-limit", "pubsub 2mb 0 0");
    const looks = await Promise.all(numbered(10, "").map(() => scout.get("/v1/worlds/w/look?limit=10000")));
    expect(looks.map(({ entities }) => entities.length)).toEqual(Array(10).fill(5001));
    expect(
      nodes.flatMap(({ logs }) => logs).filter((line) => line.includes("connection to Redis broke")),
    ).toEqual([]);
  });

  test("one idempotency key acts once, also when it goes to worlds on two nodes at the same moment", async () => {
    const { nodes, hall } = await startNodes(2, { worlds: ["a", "b"] });
    const agent = await nodes[0].agent("scout");
    const owners = { a: (await ownerFirst(nodes, "a"))[0], b: (await ownerFirst(nodes, "b"))[0] };
    expect(owners.a).not.toBe(owners.b);
    for (const world of ["a", "b"]) await agent.act(world, "join");
    for (const key of numbered(30, "key")) {
      const replies = await Promise.all(
        Object.entries(owners).map(([world, node]) =>
          via(node, agent).request(
            "POST",
            `/v1/worlds/${world}/speak`,
            { text: key },
            { "idempotency-key": key },
          ),
        ),
      );
      expect(replies.map(({ status }) => status).sort()).toEqual([200, 409]);
    }
    expect(hall.said).toHaveLength(30);
  });

  test("an MCP cancel ends a listen that another node holds", async () => {
    const { owner, other, scout, hall } = await atTheOtherNode();
    const rpc = (node, message) =>
      via(node, scout).request(
        "POST",
        "/mcp",
        { jsonrpc: "2.0", ...message },
        { accept: "application/json", "content-type": "application/json" },
      );
    const listen = { wait: 60, filter: { types: ["speech.*"] } };
    const abandoned = rpc(owner, {
      id: 7,
      method: "tools/call",
      params: { name: "listen", arguments: listen },
    });
    await expect.poll(() => owner.admin.get("/metrics")).toMatch(/^worldgate_open_streams 1$/m);
    await rpc(other, { method: "notifications/cancelled", params: { requestId: 7 } });
    await abandoned;
    hall.say("w", "still here");
    expect((await scout.post("/v1/listen", listen)).events).toMatchObject([{ data: { text: "still here" } }]);
  });

  test("no password or key passes through Redis unsealed, and scripts touch only the keys that they declare", async () => {
    const { redis, nodes, other, scout } = await atTheOtherNode({ config: { retention: { megabytes: 1 } } });
    const commands = await monitorOf(redis);
    const secrets = ["hunter2-hunter2"];
    await scout.request(
      "POST",
      "/v1/worlds/w/join",
      { account: { password: secrets[0] } },
      { "idempotency-key": "k" },
    );
    for (const node of nodes) {
      secrets.push((await node.admin.post("/v1/agents/scout/rotate")).key);
      secrets.push((await node.admin.post("/v1/webhooks", { url: `${other.url}/nowhere` })).secret);
    }
    await other.admin.request("DELETE", "/v1/agents/scout");
    await other.stop();
    await expect
      .poll(() =>
        commands.some(({ args }) => args[0].toUpperCase() === "ZREM" && args[1] === "worldgate:leases"),
      )
      .toBe(true);
    expect(commands.filter(({ args }) => args[0] === "publish").length).toBeGreaterThan(4);
    for (const secret of secrets) expect(JSON.stringify(commands)).not.toContain(secret);

    let declared = [];
    const touched = commands.flatMap(({ args: [name, ...args], source }) => {
      if (source !== "lua") declared = args.slice(2, 2 + Number(args[1]));
      return source === "lua" && !/^(time|publish)$/i.test(name)
        ? [[args[0], declared.includes(args[0])]]
        : [];
    });
    expect(touched.length).toBeGreaterThan(50);
    expect(touched.filter(([, isDeclared]) => !isDeclared)).toEqual([]);
  });
});
