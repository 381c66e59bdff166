import type { Agents } from "../agents/agents.js";
import { type Keeper, SHARDS, type StopReason } from "../cluster/duties.js";
import type { Keepers } from "../cluster/ownership.js";
import { newController } from "../common/waiting.js";
import { draftEvent } from "../events/draft.js";
import { backfillSpeechIndex } from "../worlds/speech/backfill.js";
import type { Grants, Worlds } from "../worlds/worlds.js";
import { enforceRetention, type RetentionParts } from "./retention.js";

const WHY: Record<StopReason, string> = {
  changed: "The host changed its configuration",
  moving: "It is passing to another node",
  stopping: "The gateway is stopping",
};

const ABANDONED = {
  status: "offline",
  reason: "Its node died or lost the store, so events may be missing",
} as const;

interface KeptParts extends RetentionParts {
  agents: Agents;
  worlds: Worlds;
  findActor(id: string): Grants | undefined;
}

function worldKeeper({ config, events, journal, worlds, findActor }: KeptParts): Keeper {
  return {
    wanted: () => config().worlds.map(({ id }) => id),
    async start(ids, abandoned) {
      // The last owner could not say so, and readers must know that nobody was listening.
      for (const world of abandoned)
        events.append(draftEvent({ world }, { type: "world.status", data: ABANDONED }));
      await journal.closeInterrupted((world) => ids.includes(world));
      for (const id of ids) {
        const avatars = await worlds.storedAvatars(id);
        await backfillSpeechIndex(events, id, (agent) => findActor(agent) !== undefined);
        // No waiting from here on, so that a reload finds the world either running or not yet made.
        const spec = config().worlds.find((world) => world.id === id);
        if (spec) void worlds.add(spec, avatars, findActor).start();
      }
    },
    async stop(ids, why) {
      const running = worlds.visibleTo(undefined).filter(({ id }) => ids.includes(id));
      await Promise.all(running.map((world) => worlds.halt(world, `${WHY[why]}.`)));
      for (const world of running) {
        if (why !== "stopping" || events.store.peers) world.presence.setStatus("offline", WHY[why]);
        worlds.drop(world.id);
      }
      worlds.list(config().worlds);
    },
  };
}

function shardKeeper({ agents, webhooks }: KeptParts): Keeper {
  return {
    endsCallsFirst: true,
    wanted: () => SHARDS,
    async start(ids) {
      // The last owner may have died between storing a change and telling the others.
      await agents.reloadEverywhere();
      await webhooks.start(ids);
    },
    stop: (ids) => webhooks.stop(ids),
  };
}

function bridgeKeeper({ config, bridges }: KeptParts): Keeper {
  return {
    wanted: () => config().bridges.map(({ id }) => id),
    async start(ids) {
      for (const spec of config().bridges) if (ids.includes(spec.id)) await bridges.start(spec);
    },
    stop: (ids) => bridges.stop(ids),
  };
}

/** Retention, and clearing away after what is no longer configured. */
function choresKeeper(parts: KeptParts): Keeper {
  const { config, events, journal, worlds, webhooks, bridges } = parts;
  let running = newController();
  let trimming: Promise<void> | undefined;
  return {
    wanted: () => ["all"],
    async start() {
      running = newController();
      const { signal } = running;
      await webhooks.deleteOrphans();
      // Among several nodes, a world that this one lacks may be one that the others have just been given.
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
export function createKeepers(parts: KeptParts): Keepers {
  return {
    world: worldKeeper(parts),
    shard: shardKeeper(parts),
    bridge: bridgeKeeper(parts),
    chores: choresKeeper(parts),
  };
}
