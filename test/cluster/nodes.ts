import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { startSpaceMoltSimulator } from "../../adapters/spacemolt/simulator/index.js";
import { accountOf, FAST } from "../../adapters/spacemolt/test/support.js";
import { defineAdapter, defineCommand, z } from "../../src/adapter/index.js";
import { SHARDS } from "../../src/cluster/duties.js";
import { onAbort } from "../../src/common/waiting.js";
import { TestClient } from "../../src/testing/client.js";
import { serve, temporaryFolder } from "../support/cli.js";
import { closing, testGateway } from "../support/gateway.js";
import { startRedis } from "../support/redis.js";
import { at, person } from "../support/scripted.js";

/** Longer than any test, so that whatever happens in one did not wait for a lease to run out. */
export const LONG_LEASE = 120;
export const PATIENT = { timeout: 25_000 };

/** The same caller, at another node. */
export const via = (node, { key }) => new TestClient(() => node.url, key);

const gauge = async (node, pattern) =>
  [...(await node.admin.get("/metrics")).matchAll(pattern)].map(([, value]) => value);

export const worldsOn = (node) =>
  gauge(node, /^worldgate_world_status\{world="([^"]+)",status="online"\} 1$/gm);

/** How many duties of a kind each node runs. */
const duties = (nodes, kind) =>
  Promise.all(
    nodes.map(async (node) =>
      Number(await gauge(node, new RegExp(`^worldgate_duties\\{kind="${kind}"\\} (\\d+)`, "gm"))),
    ),
  );

/** Waits until the nodes run all the duties of each kind, in parts that are at most one apart. */
export async function balanced(nodes, totals) {
  for (const [kind, total] of Object.entries({ ...totals, shard: SHARDS.length })) {
    const parts = nodes.map((_, n) => Math.floor((total + n) / nodes.length));
    await expect.poll(async () => (await duties(nodes, kind)).sort((a, b) => a - b), PATIENT).toEqual(parts);
  }
}

/** The one node on which a world is online, followed by the others. */
export async function ownerFirst(nodes, world) {
  let owners = [];
  await expect
    .poll(async () => {
      const running = await Promise.all(nodes.map(worldsOn));
      owners = nodes.filter((_, n) => running[n].includes(world));
      return owners.length;
    }, PATIENT)
    .toBe(1);
  return [...owners, ...nodes.filter((node) => node !== owners[0])];
}

/** Worlds in this process, which keep count of how often they are run. A move lasts until it is cancelled or `arrive()`. */
function halls() {
  const hall = {
    runs: [],
    overlaps: [],
    said: [],
    scopes: {},
    avatars: {},
    arrive: () => {},
    starting: undefined,
  };
  let speeches = 0;
  hall.say = (world, text, fields = {}) =>
    hall.scopes[world].view.hear({ id: `s${++speeches}`, speaker: person("ann"), text, ...fields });
  hall.adapter = defineAdapter({
    name: "hall",
    settings: z.strictObject({ edition: z.number().optional() }),
    async create(world) {
      if (hall.scopes[world.id]?.signal.aborted === false) hall.overlaps.push(world.id);
      hall.runs.push(world.id);
      hall.scopes[world.id] = world;
      await hall.starting;
      world.view.setAreas([{ id: "main", name: "Main hall" }]);
      world.view.snapshot([person("ann", at(1, 1))]);
      world.onCallback(({ path, body }) => ({
        status: 201,
        type: "text/plain",
        body: `${path} ${body.toString("hex")}`,
      }));
      return {
        channels: ["local", "guild"],
        async join(avatar) {
          const body = {
            id: avatar.agent,
            kind: "bot",
            type: "avatar",
            name: avatar.name,
            position: at(0, 0),
          };
          avatar.claim(body.id);
          hall.avatars[avatar.agent] = avatar;
          world.view.put(body);
          return body;
        },
        async speak(speaker, { text }) {
          const id = `s${++speeches}`;
          hall.said.push(`${world.id}: ${text}`);
          world.view.hear({ id, speaker, text });
          return { id };
        },
        async whisper(_speaker, to, { text }) {
          hall.said.push(`${world.id}, to ${to.id}: ${text}`);
          return {};
        },
        move: (_body, { to }, { signal }) =>
          new Promise((resolve, reject) => {
            hall.arrive = () => resolve({ position: at(to.x, to.y), confirmed: true });
            onAbort(signal, () => reject(signal.reason));
          }),
        commands: {
          echo: defineCommand({
            description: "Echo",
            input: z.strictObject({ n: z.int() }),
            run: async (_body, input) => input,
          }),
        },
      };
    },
  });
  return hall;
}

/** Nodes in this process on one Redis, once they have shared out the duties. `add` starts one more. */
export async function startNodes(count, { worlds = ["w"], config = {}, adapters = [], seams = {} } = {}) {
  const hall = halls();
  const redis = config.store ? undefined : await startRedis();
  const shared = {
    store: redis?.url,
    data: temporaryFolder(),
    leaseSeconds: LONG_LEASE,
    publicUrl: "https://gate.example.org",
    webhooks: { allow: ["127.0.0.1"] },
    worlds: Object.fromEntries(worlds.map((id) => [id, { adapter: "hall" }])),
    ...config,
  };
  const totals = {
    world: Object.keys(shared.worlds).length,
    bridge: Object.keys(shared.bridges ?? {}).length,
  };
  const nodes = [];
  const start = (changes = {}, own = seams) =>
    testGateway([hall.adapter, ...adapters], { ...shared, ...changes }, own);
  const add = async () => {
    nodes.push(await start());
    await balanced(nodes, totals);
  };
  while (nodes.length < count) await add();
  return { nodes, hall, add, start, totals, redis };
}

/** Nodes that are processes of their own. `rewrite` changes their one config file. */
export async function startProcesses(count, config) {
  const folder = temporaryFolder();
  const { url: store } = await startRedis();
  const rewrite = (changes) =>
    writeFileSync(join(folder, "worldgate.yaml"), JSON.stringify({ store, ...config, ...changes }));
  const start = async () => {
    const node = await serve(folder, [], { WORLDGATE_ADMIN_KEY: "admin-key" });
    return Object.assign(node, { admin: node.client("admin-key") });
  };
  rewrite({});
  const nodes = await Promise.all(Array.from({ length: count }, start));
  await balanced(nodes, { world: Object.keys(config.worlds).length });
  return { nodes, rewrite };
}

/** A SpaceMolt world with an account for `scout`. `logins` says of each login whether the account was in use. */
export async function galaxy() {
  const sim = closing(await startSpaceMoltSimulator({ tickMs: 5, limits: FAST }));
  const me = sim.world.addPlayer("Scout");
  const logins = [];
  const watch = () =>
    sim.intercept("spacemolt_auth/login", ({ proceed }) => {
      logins.push(me.client ? "in use" : "free");
      watch();
      proceed();
    });
  watch();
  const settings = {
    adapter: "spacemolt",
    url: sim.url,
    perMinute: FAST,
    accounts: { scout: accountOf(me) },
  };
  return { sim, me, logins, settings };
}

export const avatarsAre = (client, statuses) =>
  expect
    .poll(async () => (await client.get("/v1/me")).avatars.map(({ status }) => status), PATIENT)
    .toEqual(statuses);
