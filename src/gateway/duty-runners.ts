import type { Agents } from "../agents/agents.js";
import { type DutyRunner, SHARDS, type StopReason } from "../cluster/duties.js";
import type { DutyRunners } from "../cluster/ownership.js";
import { newController } from "../common/waiting.js";
import { draftEvent } from "../events/draft.js";
import { backfillSpeechIndex } from "../worlds/speech/backfill.js";
import type { Grants, Worlds } from "../worlds/worlds.js";
import { enforceRetention, type RetentionParts } from "./retention.js";

const STOP_MESSAGES: Record<StopReason, string> = {
  changed: "The host changed its configuration",
  moving: "It is passing to another node",
  stopping: "The gateway is stopping",
};

const ABANDONED = {
  status: "offline",
  reason: "Its node died or lost the store, so events may be missing",
} as const;

interface RunnerParts extends RetentionParts {
  agents: Agents;
  worlds: Worlds;
  findGrants(id: string): Grants | undefined;
}

function worldRunner({ config, events, journal, worlds, findGrants }: RunnerParts): DutyRunner {
  return {
    wanted: () => config().worlds.map(({ id }) => id),
    async start(ids, abandoned) {
      // The previous owner died without marking these worlds offline. Readers must learn that events may be missing.
      for (const world of abandoned)
        events.append(draftEvent({ world }, { type: "world.status", data: ABANDONED }));
      await journal.closeInterrupted((world) => ids.includes(world));
      for (const id of ids) {
        const avatars = await worlds.storedAvatars(id);
        await backfillSpeechIndex(events, id, (agent) => findGrants(agent) !== undefined);
        // Do not await below this line, so that a reload never finds a world that is half started.
        const spec = config().worlds.find((world) => world.id === id);
        if (spec) void worlds.add(spec, avatars).start();
      }
    },
    async stop(ids, why) {
      const running = worlds.visibleTo(undefined).filter(({ id }) => ids.includes(id));
      await Promise.all(running.map((world) => worlds.halt(world, `${STOP_MESSAGES[why]}.`)));
      for (const world of running) {
        if (why !== "stopping" || events.store.peers) world.state.setStatus("offline", STOP_MESSAGES[why]);
        worlds.drop(world.id);
      }
      worlds.list(config().worlds);
    },
  };
}

function shardRunner({ agents, events, webhooks }: RunnerParts): DutyRunner {
  return {
    endsCallsFirst: true,
    wanted: () => SHARDS,
    async start(ids) {
      // The last owner may have died after it stored a change to an agent and before it told the other nodes.
      await agents.reloadEverywhere();
      await events.adoptReaders();
      await webhooks.start(ids);
    },
    stop: (ids) => webhooks.stop(ids),
  };
}

function bridgeRunner({ config, events, bridges }: RunnerParts): DutyRunner {
  return {
    wanted: () => config().bridges.map(({ id }) => id),
    async start(ids) {
      await events.adoptReaders();
      for (const spec of config().bridges) if (ids.includes(spec.id)) await bridges.start(spec);
    },
    stop: (ids) => bridges.stop(ids),
  };
}

/** Applies retention, and cleans up after worlds, bridges and webhooks that no longer exist. */
function choresRunner(parts: RunnerParts): DutyRunner {
  const { config, events, journal, worlds, webhooks, bridges } = parts;
  let running = newController();
  let trimming: Promise<void> | undefined;
  return {
    wanted: () => ["all"],
    async start() {
      running = newController();
      const { signal } = running;
      await webhooks.deleteOrphans();
      // Only on a single node: among several, an unknown world may be new in a config that this node has yet to reload.
      if (!events.store.peers) await journal.closeInterrupted((world) => !worlds.has(world));
      await bridges.retireAllBut(config().bridges, signal);
      trimming = enforceRetention(parts, signal);
    },
    async stop() {
      running.abort();
      await trimming;
    },
  };
}

/** How each kind of duty starts and stops. */
export function createDutyRunners(parts: RunnerParts): DutyRunners {
  return {
    world: worldRunner(parts),
    shard: shardRunner(parts),
    bridge: bridgeRunner(parts),
    chores: choresRunner(parts),
  };
}
