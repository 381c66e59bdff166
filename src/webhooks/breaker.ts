import { backoffMs } from "../common/backoff.js";
import type { Scope } from "./context.js";
import type { Health } from "./records.js";
import type { Attempt } from "./sender.js";

const FAILURES_TO_OPEN = 5;
const MAX_PROBE_GAP_MS = 60_000;
const HEALTHY: Health = { failuresInARow: 0, notBeforeMs: 0 };

/** Tracks a receiver's health. One that keeps failing gets single, ever rarer probes instead of a flood. */
export class Breaker {
  private readonly scope: Scope;
  private health = HEALTHY;
  private probes = 0;
  private nextProbeMs = 0;

  constructor(scope: Scope) {
    this.scope = scope;
  }

  async load(): Promise<void> {
    this.health = (await this.scope.tables.health.get(this.scope.id)) ?? HEALTHY;
  }

  get open(): boolean {
    return this.health.failuresInARow >= FAILURES_TO_OPEN;
  }

  /** Nothing is to be sent before this time. */
  get quietUntilMs(): number {
    return Math.max(this.health.notBeforeMs, this.nextProbeMs);
  }

  /** How long every attempt has failed. */
  get failingForMs(): number {
    const { failingSinceMs } = this.health;
    return failingSinceMs === undefined ? 0 : Date.now() - failingSinceMs;
  }

  /** `probe` says that the attempt began while the breaker was open. */
  record({ ok, retryAfterMs }: Attempt, probe: boolean): void {
    const { failuresInARow, failingSinceMs, notBeforeMs } = this.health;
    if (ok) {
      this.probeAtOnce();
      if (failuresInARow > 0) this.become({ ...HEALTHY, notBeforeMs });
      return;
    }
    const now = Date.now();
    this.become({
      failuresInARow: Math.min(failuresInARow + 1, FAILURES_TO_OPEN),
      failingSinceMs: failingSinceMs ?? now,
      notBeforeMs: retryAfterMs ? Math.max(notBeforeMs, now + retryAfterMs) : notBeforeMs,
    });
    if (probe) this.probes++;
    const firstGapMs = (this.scope.settings().retrySeconds[0] ?? 1) * 1000;
    if (this.open) this.nextProbeMs = now + backoffMs(this.probes, firstGapMs, MAX_PROBE_GAP_MS);
  }

  /** Ends our own pause, but not one that the receiver asked for. */
  probeAtOnce(): void {
    this.probes = 0;
    this.nextProbeMs = 0;
  }

  reset(): void {
    this.probeAtOnce();
    this.become(HEALTHY);
  }

  private become(health: Health): void {
    const { id, tables, save } = this.scope;
    const before = this.health;
    this.health = health;
    if (health.failuresInARow !== before.failuresInARow || health.notBeforeMs !== before.notBeforeMs) {
      save(tables.health.put(id, health));
    }
  }
}
