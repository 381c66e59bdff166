import { Counter, Gauge, Registry } from "prom-client";
import type { Cluster } from "../cluster/cluster.js";
import type { EventLog } from "../events/event-log.js";
import { Status } from "../model/world.js";
import type { Webhooks } from "../webhooks/webhooks.js";
import type { Actions } from "../worlds/actions/actions.js";
import type { World } from "../worlds/world.js";
import type { Worlds } from "../worlds/worlds.js";

export interface Sources {
  cluster: Cluster;
  worlds: Worlds;
  events: EventLog;
  actions: Actions;
  webhooks: Webhooks;
  rateLimiter: { open: number };
}

type Sample = [labels: Record<string, string>, value: number];

/** Label values are only configured world ids and fixed words, so no caller or world can add series. */
export function createRegistry(
  { cluster, worlds, events, actions, webhooks, rateLimiter }: Sources,
  eventCounts: ReadonlyMap<string, Record<string, number>>,
): Registry {
  const registry = new Registry();
  const registers = [registry];
  /** A metric that is read afresh at each scrape. Samples with the same labels add up. */
  const sampled = (name: string, help: string, labelNames: string[], read: () => Sample[]): void => {
    const options = { name, help, labelNames, registers, collect };
    const metric = name.endsWith("_total") ? new Counter(options) : new Gauge(options);
    function collect(): void {
      metric.reset();
      for (const [labels, value] of read()) metric.inc(labels, value);
    }
  };
  const single = (name: string, help: string, read: () => number): void =>
    sampled(name, help, [], () => [[{}, read()]]);
  const everyWorld = (): World[] => worlds.visibleTo(undefined).filter(({ running }) => running);
  /** How many of the items each world has in each status, zeros included. */
  const countByStatus = (
    statuses: readonly string[],
    items: { world: string; status: string }[],
  ): Sample[] => [
    ...everyWorld().flatMap(({ id }) => statuses.map((status): Sample => [{ world: id, status }, 0])),
    ...items.map(({ world, status }): Sample => [{ world, status }, 1]),
  ];
  const byStatus = ["world", "status"];

  sampled("worldgate_world_status", "1 for the status that a world has", byStatus, () =>
    countByStatus(
      Status.options,
      everyWorld().map(({ id, status: { status } }) => ({ world: id, status })),
    ),
  );
  sampled("worldgate_avatars", "Avatars, by the status of their connection", byStatus, () =>
    countByStatus(
      Status.options,
      worlds.joinedAvatars().map((avatar) => avatar.describe()),
    ),
  );
  sampled("worldgate_action_queue_depth", "Unfinished actions", byStatus, () =>
    countByStatus(["queued", "running"], actions.unfinished),
  );
  sampled("worldgate_events_total", "Events committed", ["world", "type"], () =>
    [...eventCounts].flatMap(([world, counts]) =>
      Object.entries(counts).map(([type, count]): Sample => [{ world, type }, count]),
    ),
  );
  sampled("worldgate_skipped_frames_total", "Frames that could not be read", ["world"], () =>
    everyWorld().map((world) => [
      { world: world.id },
      world.describe(worlds.viewFor(world, undefined)).skippedFrames,
    ]),
  );
  sampled("worldgate_duties", "Worlds, shards of agents and bridges that this node runs", ["kind"], () =>
    cluster.ownership.counts.map(([kind, count]) => [{ kind }, count]),
  );
  single("worldgate_open_streams", "Open streams and waiting requests", () => rateLimiter.open);
  single("worldgate_store_writable", "0 while the store refuses writes", () => (events.storeProblem ? 0 : 1));
  single(
    "worldgate_webhook_lag_events",
    "How far the slowest webhook is behind",
    () => webhooks.backlog().lagEvents,
  );
  single(
    "worldgate_webhook_pending_retries",
    "Deliveries that await a retry",
    () => webhooks.backlog().pendingRetries,
  );
  single("worldgate_webhooks_disabled", "Webhooks that are disabled", () => webhooks.backlog().disabled);
  single("process_resident_memory_bytes", "Resident memory", () => process.memoryUsage.rss());
  single("process_cpu_seconds_total", "User and system time", () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });

  return registry;
}
