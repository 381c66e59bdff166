import type { Instruments, Sources } from "./instruments.js";

const MAX_EARLY_OBSERVATIONS = 1000;

type Observation = (instruments: Instruments) => void;

/**
 * The gateway's Prometheus metrics. The library costs about 10 MB, so it is loaded by the first
 * scrape, or once enough observations have piled up for it.
 */
export class Metrics {
  private readonly sources: Sources;
  private early: Observation[] = [];
  private instruments: Instruments | undefined;
  private loading: Promise<Instruments> | undefined;
  /** By world, then by type. Plain numbers, since every event passes here. */
  private readonly eventCounts = new Map<string, Record<string, number>>();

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
      this.observe(({ actionSeconds }) => actionSeconds.observe({ world, kind, status }, seconds));
    });
    sources.webhooks.onAttempt((ok, seconds) =>
      this.observe(({ deliverySeconds }) =>
        deliverySeconds.observe({ outcome: ok ? "ok" : "failed" }, seconds),
      ),
    );
  }

  async scrape(): Promise<{ text: string; type: string }> {
    const { registry } = await this.load();
    return { text: await registry.metrics(), type: registry.contentType };
  }

  private observe(observation: Observation): void {
    if (this.instruments) observation(this.instruments);
    else if (this.early.length < 2 * MAX_EARLY_OBSERVATIONS) this.early.push(observation);
    // A scrape reports a failure to load.
    if (this.early.length === MAX_EARLY_OBSERVATIONS) this.load().catch(() => {});
  }

  private load(): Promise<Instruments> {
    this.loading ??= import("./instruments.js").then(({ createInstruments }) => {
      const instruments = createInstruments(this.sources, this.eventCounts);
      for (const observation of this.early) observation(instruments);
      this.early = [];
      this.instruments = instruments;
      return instruments;
    });
    return this.loading;
  }
}
