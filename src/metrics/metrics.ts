import type { Registry } from "prom-client";
import { Durations } from "./durations.js";
import type { Sources } from "./instruments.js";

/** The gateway's Prometheus metrics. The library costs about 10 MB, so it is loaded by the first scrape. */
export class Metrics {
  private readonly sources: Sources;
  private registry: Promise<Registry> | undefined;
  /** By world, then by type. Plain numbers, since every event passes here. */
  private readonly eventCounts = new Map<string, Record<string, number>>();
  private readonly actions = new Durations(
    "worldgate_action_duration_seconds",
    "From accepting an action to its outcome",
  );
  private readonly deliveries = new Durations(
    "worldgate_webhook_delivery_duration_seconds",
    "How long each attempt at a delivery took",
  );

  constructor(sources: Sources) {
    this.sources = sources;
    sources.events.onCommit((events) => {
      for (const { world, type } of events) {
        const counts = this.eventCounts.get(world) ?? {};
        counts[type] = (counts[type] ?? 0) + 1;
        this.eventCounts.set(world, counts);
      }
    });
    sources.actions.onFinish(({ world, kind, status, createdAt, finishedAt = createdAt }) => {
      const seconds = Math.max(0, Date.parse(finishedAt) - Date.parse(createdAt)) / 1000;
      this.actions.observe(`world=${JSON.stringify(world)},kind="${kind}",status="${status}"`, seconds);
    });
    sources.webhooks.onAttempt((ok, seconds) =>
      this.deliveries.observe(ok ? 'outcome="ok"' : 'outcome="failed"', seconds),
    );
  }

  async scrape(): Promise<{ text: string; type: string }> {
    this.registry ??= import("./instruments.js").then(({ createRegistry }) =>
      createRegistry(this.sources, this.eventCounts),
    );
    const registry = await this.registry;
    const text = [await registry.metrics(), this.actions.text, this.deliveries.text].join("\n");
    return { text, type: registry.contentType };
  }
}
