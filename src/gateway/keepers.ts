import { every } from "../adapter/timers.js";
import type { Agents } from "../agents/agents.js";
import type { Bridges } from "../bridges/bridges.js";
import { type Keeper, SHARDS, type StopReason } from "../cluster/duties.js";
import type { Keepers } from "../cluster/ownership.js";
import type { Log } from "../common/log.js";
import { newController } from "../common/waiting.js";
import type { Config } from "../config/config.js";
import type { EventLog } from "../events/event-log.js";
import { trimLog } from "../events/retention.js";
import type { Webhooks } from "../webhooks/webhooks.js";
import type { Journal } from "../worlds/actions/journal.js";
import { backfillSpeechIndex } from "../worlds/speech/backfill.js";
import type { Grants, Worlds } from "../worlds/worlds.js";

const DAY_MS = 86_400_000;
const SWEEP_MS = 10_000;

const WHY: Record<StopReason, string> = {
  changed: "The host changed its configuration",
  moving: "It is passing to another node",
  stopping: "The gateway is stopping",
};

interface KeptParts {
  /** As it is now. */
  config(): Config;
  log: Log;
  events: EventLog;
  agents: Agents;
  journal: Journal;
  worlds: Worlds;
  webhooks: Webhooks;
  bridges: Bridges;
  findActor(id: string): Grants | undefined;
  sweepMs?: number | undefined;
}

function worldKeeper({ config, events, journal, worlds, findActor }: KeptParts): Keeper {
  return {
    wanted: () => config().worlds.map(({ id }) => id),
    async start(ids) {
      await journal.closeInterrupted((world) => ids.includes(world));
      for (const id of ids) {
        const avatars = await worlds.storedAvatars(id);
        await backfillSpeechIndex(
          events,
          id,
          avatars.map(({ agent }) => agent),
        );
        // No waiting from here on, so that a reload finds the world either running or not yet made.
        const spec = config().worlds.find((world) => world.id === id);
        if (spec) void worlds.add(spec, avatars, findActor).start();
      }
    },
    async stop(ids, why) {
      const running = worlds.visibleTo(undefined).filter(({ id }) => ids.includes(id));
      await Promise.all(running.map((world) => worlds.halt(world, `${WHY[why]}.`)));
      for (const world of running) {
        if (why !== "stopping") world.presence.setStatus("offline", WHY[why]);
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
function choresKeeper({
  config,
  log,
  events,
  journal,
  worlds,
  webhooks,
  bridges,
  sweepMs = SWEEP_MS,
}: KeptParts): Keeper {
  let running = newController();
  const sweep = async (signal: AbortSignal): Promise<void> => {
    const { days, megabytes } = config().retention;
    const maxAgeMs = days * DAY_MS;
    const owedAfter = Math.min(await webhooks.owedAfter(), await bridges.owedAfter());
    await trimLog(events, { maxAgeMs, maxBytes: megabytes * 1024 * 1024 }, owedAfter, signal);
    await journal.prune(Date.now() - maxAgeMs, signal);
  };
  return {
    wanted: () => ["all"],
    async start() {
      running = newController();
      const { signal } = running;
      await webhooks.clearRemains();
      // Among several nodes, a world that this one lacks may be one that the others have just been given.
      if (!events.store.peers) await journal.closeInterrupted((world) => !worlds.has(world));
      await bridges.retireAllBut(config().bridges, signal);
      every({ signal, log }, sweepMs, () => sweep(signal));
    },
    stop: async () => running.abort(),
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
