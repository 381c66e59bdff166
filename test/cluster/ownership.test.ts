import fc from "fast-check";
import { describe, expect, test } from "vitest";
import spacemolt from "../../adapters/spacemolt/index.js";
import { SHARDS, shardOf } from "../../src/cluster/duties.js";
import { READY_SLOT, shareOf } from "../../src/cluster/shares.js";
import { temporaryFolder } from "../support/cli.js";
import { hears } from "../support/gateway.js";
import { startReceiver } from "../support/receiver.js";
import { hasRedis } from "../support/redis.js";
import { avatarsAre, balanced, galaxy, ownerFirst, PATIENT, startNodes, via, worldsOn } from "./nodes.js";

test("from any start, shares end at most one apart with every duty owned", () => {
  const holders = fc.array(fc.integer({ min: 0, max: 6 }), { maxLength: 20 });
  const settles = fc.property(fc.integer({ min: 1, max: 6 }), holders, (count, first) => {
    const live = Array.from({ length: count }, (_, n) => n + 1);
    const wanted = first.map((_, n) => String(n));
    const owners = Object.fromEntries(live.map((node) => [READY_SLOT + node, node]));
    for (const id of wanted) if (live.includes(first[id])) owners[`world:${id}`] = first[id];
    const held = (node) => wanted.filter((id) => owners[`world:${id}`] === node);
    const round = () => {
      for (const node of live) {
        const { keep, take } = shareOf(node, { live, leaving: [], newest: count, owners }, "world", wanted);
        for (const id of held(node).slice(keep)) delete owners[`world:${id}`];
        for (const id of held(undefined)) if (held(node).length < take) owners[`world:${id}`] = node;
      }
      return { ...owners };
    };
    round();
    round();
    expect(round()).toEqual(round());
    const sizes = live.map((node) => held(node).length);
    expect(held(undefined)).toEqual([]);
    expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
  });
  fc.assert(settles, { seed: 7, numRuns: 300 });
});

const texts = (receiver) => receiver.requests.map(({ event }) => event.data.text);
const link = (...worlds) => ({ ends: worlds.map((world) => ({ world })) });
const seated = (node, ends) =>
  expect
    .poll(
      async () =>
        new Set(
          (await node.admin.get("/v1/actions?kind=join&status=done")).actions.map(
            ({ agent, world }) => agent + world,
          ),
        ).size,
    )
    .toBe(ends);

describe.runIf(hasRedis())("several nodes", { timeout: 60_000 }, () => {
  test("worlds spread as nodes join, each on one node, and no more move than must", async () => {
    const worlds = ["a", "b", "c", "d"];
    const { nodes, hall, add } = await startNodes(2, { worlds });
    expect(hall.runs).toHaveLength(4 + 2);
    await add();
    await expect.poll(async () => (await Promise.all(nodes.map(worldsOn))).flat().sort()).toEqual(worlds);
    expect(hall.runs).toHaveLength(4 + 2 + 1);
    expect(hall.overlaps).toEqual([]);
  });

  test("a node that fails to start takes nothing from the others", async () => {
    const {
      nodes: [node],
      hall,
      start,
    } = await startNodes(1, { worlds: ["a", "b"] });
    await expect(start({ port: Number(new URL(node.url).port) })).rejects.toThrow("Cannot listen");
    await expect(start({ data: temporaryFolder() })).rejects.toThrow("another secret");
    await balanced([node], { world: 2 });
    expect(hall.runs).toEqual(["a", "b"]);
  });

  test("webhooks spread, and each event is delivered once as nodes come and go", async () => {
    const { nodes, hall, add, totals } = await startNodes(1);
    const receivers = [];
    for (const id of ["ada", "ben", "cy", "dee", "eve", "flo"]) {
      const receiver = await startReceiver();
      await (await nodes[0].agent(id)).post("/v1/webhooks", {
        url: receiver.url,
        filter: { types: ["speech.heard"] },
      });
      receivers.push(receiver);
    }
    const said = [];
    const say = async (text, live) => {
      await ownerFirst(live, "w");
      hall.say("w", text);
      said.push(text);
      await expect.poll(() => receivers.map(texts)).toEqual(receivers.map(() => said));
    };
    await say("one node", nodes);
    await add();
    await say("two nodes", nodes);
    for (const node of nodes) {
      await expect.poll(() => node.admin.get("/metrics")).toMatch(/^worldgate_webhook\w+\{[^}]*\} [1-9]/m);
      expect((await node.admin.get("/v1/webhooks")).webhooks).toHaveLength(6);
    }
    await nodes[0].stop();
    await balanced([nodes[1]], totals);
    await say("the other node", [nodes[1]]);
  });

  test("a webhook whose creation outlasts its shard's time on the node is refused, not run there", async () => {
    const lookUp = { asked: false };
    const answered = new Promise((resolve) => Object.assign(lookUp, { answer: resolve }));
    const resolver = () => {
      lookUp.asked = true;
      return answered;
    };
    const { nodes, add } = await startNodes(1, { seams: { resolver } });
    const id = Array.from({ length: 500 }, (_, n) => `agent${n}`).find(
      (each) => shardOf(each) === SHARDS.at(-1),
    );
    const agent = await nodes[0].agent(id);
    const url = (await startReceiver()).url.replace("127.0.0.1", "receiver.test");
    // They take turns, and each waits as long as a look-up may take.
    const creating = Array.from({ length: 8 }, () => agent.request("POST", "/v1/webhooks", { url }));
    await expect.poll(() => lookUp.asked).toBe(true);
    await add();
    lookUp.answer([{ address: "127.0.0.1", family: 4 }]);
    const replies = (await Promise.all(creating)).map(({ body }) => body);
    expect(replies).toContainEqual(expect.objectContaining({ code: "store_unavailable" }));
    const ids = (webhooks) => webhooks.flatMap((webhook) => webhook.id ?? []).sort();
    expect(ids((await agent.get("/v1/webhooks")).webhooks)).toEqual(ids(replies));
  });

  test("bridges spread, and relay each line once as nodes come and go", async () => {
    const config = { bridges: { ab: link("a", "b"), cd: link("c", "d") } };
    const { nodes, hall, add, totals } = await startNodes(1, { worlds: ["a", "b", "c", "d"], config });
    await seated(nodes[0], 4);
    const expected = [];
    const say = async (text, live) => {
      for (const [from, to] of ["ab", "dc"]) {
        await ownerFirst(live, from);
        hall.say(from, text);
        expected.push(`${to}: [ann @ ${from}] ${text}`);
        await expect.poll(() => hall.said).toEqual(expected);
      }
    };
    await say("one", nodes);
    await add();
    await say("two", nodes);
    await nodes[0].stop();
    await balanced([nodes[1]], totals);
    await say("three", [nodes[1]]);
    expect(hall.overlaps).toEqual([]);
  });

  test("a bridge keeps a line on a channel until its world, which is changing hands, can name its channels", async () => {
    const config = { bridges: { ab: link("a", "b") } };
    const { nodes, hall } = await startNodes(2, { worlds: ["a", "b"], config });
    await seated(nodes[0], 2);
    const [owner, other] = await ownerFirst(nodes, "a");
    let started = () => {};
    hall.starting = new Promise((resolve) => {
      started = resolve;
    });
    const before = hall.scopes.a;
    await owner.stop();
    await balanced([other], { world: 2, bridge: 1 });
    expect(hall.scopes.a).not.toBe(before);
    hall.say("a", "private", { channel: "guild" });
    hall.say("a", "public", { channel: "local" });
    await hears(other.admin, "public");
    started();
    await expect.poll(() => hall.said, PATIENT).toEqual(["b: [ann @ a] public"]);
  });

  test("a SpaceMolt account is free at every login, through rebalancing and clean stops that wait for no lease", async () => {
    const galaxies = { a: await galaxy(), b: await galaxy() };
    const config = { worlds: { a: galaxies.a.settings, b: galaxies.b.settings } };
    const { nodes, add } = await startNodes(1, { adapters: [spacemolt], config });
    const scout = await nodes[0].agent("scout");
    for (const world of ["a", "b"]) await scout.act(world, "join");
    await add();
    await avatarsAre(scout, ["online", "online"]);
    await nodes[0].stop();
    await avatarsAre(via(nodes[1], scout), ["online", "online"]);
    expect([galaxies.a.logins, galaxies.b.logins]).toEqual([
      ["free", "free"],
      ["free", "free"],
    ]);
  });

  test("a clean stop ends a running action once, and loses no request made meanwhile", async () => {
    const { nodes, hall } = await startNodes(2);
    const [owner, other] = await ownerFirst(nodes, "w");
    const scout = via(other, await other.agent("scout"));
    await scout.act("w", "join");
    const { id } = await scout.act("w", "move?wait=0", { to: { x: 3, y: 3 } });
    const stopping = owner.stop();
    expect(await scout.get(`/v1/actions/${id}?wait=20`)).toMatchObject({ status: "cancelled" });
    await scout.act("w", "speak", { text: "still here" });
    await stopping;
    expect(hall.said).toEqual(["w: still here"]);
    expect((await scout.events("types=action.finished")).map(({ data }) => data.action.kind)).toEqual([
      "join",
      "move",
      "speak",
    ]);
  });
});
