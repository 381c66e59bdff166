import { backoffMs } from "../common/backoff.js";
import type { WebhookContext } from "./context.js";
import type { Health } from "./records.js";
import type { Attempt } from "./sender.js";
import { endOfStoredWait } from "./stored-wait.js";

const FAILURES_TO_OPEN = 5;
const MAX_PROBE_GAP_MS = 60_000;
/** Assumed for a pause that was stored without its length. */
const MAX_PAUSE_MS = 3_600_000;
const HEALTHY: Health = { failuresInARow: 0, notBeforeMs: 0 };

/**
 * A circuit breaker for one receiver. After repeated failures it opens, and allows only single probes at
 * growing intervals.
 */
export class Breaker {
  private readonly context: WebhookContext;
  private health = HEALTHY;
  private probes = 0;
  private nextProbeMs = 0;
  private pausedUntilMs = 0;

  constructor(context: WebhookContext) {
    this.context = context;
  }

  async load(): Promise<void> {
    this.health = (await this.context.tables.health.get(this.context.id)) ?? HEALTHY;
    this.pausedUntilMs = endOfStoredWait(this.health.notBeforeMs, this.health.pauseMs ?? MAX_PAUSE_MS);
  }

  get open(): boolean {
    return this.health.failuresInARow >= FAILURES_TO_OPEN;
  }

  /** Nothing is to be sent before this time, on the clock of `performance.now()`. */
  get quietUntilMs(): number {
    return Math.max(this.pausedUntilMs, this.nextProbeMs);
  }

  /** How long every attempt has failed. */
  get failingForMs(): number {
    const { failingSinceMs } = this.health;
    return failingSinceMs === undefined ? 0 : Date.now() - failingSinceMs;
  }

  /** `probe` says that the attempt began while the breaker was open. */
  record({ ok, pauseMs }: Attempt, probe: boolean): void {
    const now = performance.now();
    let { health } = this;
    if (pauseMs && now + pauseMs > this.pausedUntilMs) {
      this.pausedUntilMs = now + pauseMs;
      health = { ...health, notBeforeMs: Date.now() + pauseMs, pauseMs };
    } else if (health.notBeforeMs > 0 && now >= this.pausedUntilMs) {
      // Remove a finished pause from the store, or setting the clock back could revive it.
      health = { ...health, notBeforeMs: 0, pauseMs: undefined };
    }
    if (ok) {
      this.probeAtOnce();
      this.setHealth({ ...health, failuresInARow: 0, failingSinceMs: undefined });
      return;
    }
    this.setHealth({
      ...health,
      failuresInARow: Math.min(health.failuresInARow + 1, FAILURES_TO_OPEN),
      failingSinceMs: health.failingSinceMs ?? Date.now(),
    });
    if (probe) this.probes++;
    const firstGapMs = (this.context.settings().retrySeconds[0] ?? 1) * 1000;
    if (this.open) this.nextProbeMs = now + backoffMs(this.probes, firstGapMs, MAX_PROBE_GAP_MS);
  }

  /** Ends the wait between probes, but not a pause that the receiver asked for. */
  probeAtOnce(): void {
    this.probes = 0;
    this.nextProbeMs = 0;
  }

  reset(): void {
    this.probeAtOnce();
    this.pausedUntilMs = 0;
    this.setHealth(HEALTHY);
  }

  private setHealth(health: Health): void {
    const { id, tables, save } = this.context;
    const before = this.health;
    this.health = health;
    if (health.failuresInARow !== before.failuresInARow || health.notBeforeMs !== before.notBeforeMs) {
      save(tables.health.put(id, health));
    }
  }
}
