import { Histogram, type Registry } from "prom-client";
import { createRegistry, type Sources } from "./instruments.js";

const BUCKETS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600];

/** The gateway's Prometheus metrics. */
export class Metrics {
  private readonly registry: Registry;
  /** By world, then by type. */
  private readonly eventCounts = new Map<string, Record<string, number>>();

  constructor(sources: Sources) {
    this.registry = createRegistry(sources, this.eventCounts);
    const histogram = (name: string, help: string, labelNames: string[]): Histogram =>
      new Histogram({ name, help, labelNames, buckets: BUCKETS, registers: [this.registry] });
    const actions = histogram(
      "worldgate_action_duration_seconds",
      "From accepting an action to its outcome",
      ["world", "kind", "status"],
    );
    const deliveries = histogram(
      "worldgate_webhook_delivery_duration_seconds",
      "How long each attempt at a delivery took",
      ["outcome"],
    );
    sources.events.onCommit((events) => {
      for (const { world, type } of events) {
        const counts = this.eventCounts.get(world) ?? {};
        counts[type] = (counts[type] ?? 0) + 1;
        this.eventCounts.set(world, counts);
      }
    });
    sources.actions.onFinish(({ world, kind, status }, seconds) => {
      actions.observe({ world, kind, status }, seconds);
    });
    sources.webhooks.onAttempt((ok, seconds) =>
      deliveries.observe({ outcome: ok ? "ok" : "failed" }, seconds),
    );
  }

  async scrape(): Promise<{ text: string; type: string }> {
    return { text: await this.registry.metrics(), type: this.registry.contentType };
  }
}
