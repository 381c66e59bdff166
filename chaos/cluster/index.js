import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "../client.js";
import { launchGateway } from "../processes.js";
import { pause, slownessOf, until } from "../waiting.js";
import { startLink } from "./link.js";
import { privateRedis } from "./redis.js";
import { redisWithSentinels } from "./sentinel.js";
import { COMMIT_MARK, createWitness } from "./witness.js";

const LEASE_MS = 2000;
/** Well within a lease, so that a node that had nothing to commit keeps its own. */
const COMMIT_WAIT_MS = 500;

/** The system under test: `nodeCount` gateway processes on one Redis. See `singleGateway` for the interface. */
export function severalNodes({ nodeCount, sentinel, folder, config, env, random, signal, fail }) {
  const witness = createWitness();
  const redis = (sentinel ? redisWithSentinels : privateRedis)({ folder, witness, signal, fail });
  const balancer = random.fork("balancer");
  const victims = random.fork("victims");
  const nodes = [];
  // A node finds the master by itself, so with Sentinel no relay stands in between to hold a commit back.
  const kinds = sentinel
    ? ["node kills", "clean stops", "connection cuts", "failovers"]
    : ["node kills", "freezes", "clean stops", "Redis kills", "connection cuts"];
  const done = Object.fromEntries(kinds.map((kind) => [kind, 0]));
  const jumps = [];
  let upcoming = [];

  function launch(node) {
    signal.throwIfAborted();
    node.process = launchGateway({ folder: node.folder, env, fail });
  }

  /** Undefined while the node does not serve. */
  function worldsRunBy(node) {
    const client = createClient({ url: () => node.process.ready }, env.WORLDGATE_ADMIN_KEY, signal);
    return client.attempt("GET", "/metrics", {}, async (response) => {
      const metrics = await response.text();
      if (response.ok) return Number(/^worldgate_duties\{kind="world"\} (\d+)/m.exec(metrics)?.[1] ?? 0);
    });
  }

  const recovered = () =>
    until(signal, async () => {
      const shares = await Promise.all(nodes.map(worldsRunBy));
      const running = shares.includes(undefined) ? 0 : shares.reduce((sum, share) => sum + share);
      return running === Object.keys(config.worlds).length || pause(100, signal);
    });

  /** Mostly one that runs a world, since it has the most to lose. */
  async function chooseVictim() {
    const shares = await Promise.all(nodes.map(worldsRunBy));
    const owners = nodes.filter((_, index) => shares[index] > 0);
    return victims.pick(victims.chance(0.8) && owners.length > 0 ? owners : nodes);
  }

  /** A node that wakes sees by its own clock that it is late. Only a commit already under way tests Redis's fence. */
  async function catchCommitting() {
    const node = await chooseVictim();
    const deadline = Date.now() + COMMIT_WAIT_MS;
    node.link.hold();
    await until(signal, () => node.link.holds(COMMIT_MARK) || Date.now() > deadline);
    if (node.link.holds(COMMIT_MARK)) return node;
    node.link.release();
  }

  const disturbances = {
    async "node kills"() {
      const node = await chooseVictim();
      await node.process.kill();
      await pause(random.between(0, 1000), signal);
      launch(node);
    },
    async freezes() {
      const node = await until(signal, catchCommitting);
      node.process.signal("SIGSTOP");
      node.frozen = true;
      await pause(LEASE_MS + random.between(500, 1500), signal);
      node.link.release();
      node.process.signal("SIGCONT");
      node.frozen = false;
    },
    async "clean stops"() {
      const node = await chooseVictim();
      // Until it listens, it has no handler for the signal.
      await until(signal, () => node.process.ready);
      let outcome;
      node.process.end("SIGTERM").then((how) => {
        outcome = String(how);
      });
      if ((await until(signal, () => outcome)) !== "0")
        throw new Error(`A clean stop of the gateway in ${node.folder} ended with ${outcome}.`);
      launch(node);
    },
    async "Redis kills"() {
      await redis.kill();
      await pause(random.between(0, 1.5 * LEASE_MS), signal);
      await redis.start();
    },
    async "connection cuts"() {
      if (sentinel) await redis.cutConnections(victims.pick(["pubsub", "normal"]));
      else (await chooseVictim()).link.cut();
    },
    async failovers() {
      const before = await redis.lastJump();
      await redis.failOver();
      await until(signal, async () => (await redis.lastJump()) !== before || pause(100, signal));
      jumps.push(await redis.lastJump());
    },
  };

  return {
    evidence: {
      jumps,
      get fence() {
        return sentinel ? undefined : { freezes: done.freezes, lateCalls: witness.lateCalls };
      },
    },
    counts: done,
    calm: recovered,
    // The quickest start, since nodes that start together slow each other down.
    slowness: () => slownessOf(Math.min(...nodes.map(({ process }) => process.startUpMs ?? Infinity))),
    url: () => balancer.pick(nodes.filter((node) => node.process.ready && !node.frozen))?.process.ready,
    async start() {
      await redis.start();
      for (let n = 1; n <= nodeCount; n++) {
        const node = {
          folder: join(folder, `node-${n}`),
          link: sentinel ? undefined : await startLink(redis.port),
        };
        nodes.push(node);
        mkdirSync(node.folder);
        const own = { ...config, store: node.link?.url ?? redis.url(), leaseSeconds: LEASE_MS / 1000 };
        writeFileSync(join(node.folder, "worldgate.json"), JSON.stringify(own));
        launch(node);
      }
      await recovered();
    },
    async disturb() {
      // Every round holds each kind once, so that a short run misses none.
      if (upcoming.length === 0) upcoming = kinds;
      const kind = random.pick(upcoming);
      upcoming = upcoming.filter((other) => other !== kind);
      // The rest strike while the nodes are still getting over the last one.
      if (random.chance(0.75)) await recovered();
      await pause(random.between(300, 2000), signal);
      signal.throwIfAborted();
      await disturbances[kind]();
      done[kind]++;
    },
    async stop() {
      await Promise.all([...nodes.map((node) => node.process?.kill()), redis.kill()]);
      for (const { link } of nodes) link?.close();
    },
  };
}
