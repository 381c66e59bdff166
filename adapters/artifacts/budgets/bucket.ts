import { Pacer } from "worldgate/adapter";

export const PERIOD_MS = { second: 1000, minute: 60_000, hour: 3_600_000, day: 86_400_000 };
export type Period = keyof typeof PERIOD_MS;
export const PERIODS = Object.keys(PERIOD_MS) as Period[];

export type Limits = Partial<Record<Period, number>>;

// A burst gets a 429 even within the limits, so a second's requests are spread over a little more than that.
const SPREAD_MS = 1100;
// One request in this many is left unused, because the server records each a little later than we do.
const SPARE_ONE_IN = 40;
const MAX_REMEMBERED = 100_000;

/** The part of a window that the server says is left, and when on our monotonic clock it refills. */
interface Allowance {
  left: number;
  until: number;
}

/** One of the game's rate limits: what it allows, what we have sent, and what the server says is left. */
export class Bucket {
  private readonly limits: Limits;
  private readonly scaled: (ms: number) => number;
  // The 1 ms gap lets one request be counted before the next in the queue is released.
  private readonly pacer = new Pacer([{ count: 1, perMs: 1 }]);
  private readonly sentAt: number[] = [];
  private readonly allowances = new Map<Period, Allowance>();

  constructor(limits: Limits, scaled: (ms: number) => number) {
    this.limits = { ...limits };
    this.scaled = scaled;
  }

  get perHour(): number | undefined {
    return this.limits.hour;
  }

  /** The gap between requests that could be kept up for ever. */
  get steadyGapMs(): number {
    return this.scaled(
      Math.max(...PERIODS.map((period) => PERIOD_MS[period] / (this.limits[period] ?? Infinity))),
    );
  }

  /** Resolves when a request may go, and counts it. */
  async take(signal: AbortSignal): Promise<void> {
    await this.pacer.take(signal);
    this.sentAt.push(performance.now());
    const needed = Math.min(Math.max(...Object.values(this.limits)), MAX_REMEMBERED);
    this.sentAt.splice(0, this.sentAt.length - needed);
    for (const allowance of this.allowances.values()) allowance.left--;
    this.pause(this.scaled(SPREAD_MS / (this.limits.second ?? Infinity)));
    this.pauseIfUsedUp();
  }

  pause(ms: number): void {
    this.pacer.pause(ms);
  }

  setLimit(period: Period, limit: number): void {
    this.limits[period] = limit;
    this.pauseIfUsedUp();
  }

  /** Records the server's count, which also covers other programs that use this IP address. */
  setRemaining(period: Period, left: number, resetMs?: number): void {
    const now = performance.now();
    const until = resetMs === undefined ? (this.allowances.get(period)?.until ?? 0) : now + resetMs;
    this.allowances.set(period, { left, until: Math.min(until, now + PERIOD_MS[period]) });
    // If the reset time is unknown, allow one request per period, or per minute if that is shorter.
    if (left <= 0 && until <= now) this.pause(this.scaled(Math.min(PERIOD_MS[period], PERIOD_MS.minute)));
    this.pauseIfUsedUp();
  }

  private pauseIfUsedUp(): void {
    const now = performance.now();
    for (const { left, until } of this.allowances.values()) if (left <= 0) this.pause(until - now);
    for (const period of PERIODS) {
      const limit = this.limits[period];
      const oldest = limit && this.sentAt.at(Math.floor(limit / SPARE_ONE_IN) - limit);
      if (oldest) this.pause(oldest + this.scaled(PERIOD_MS[period]) - now);
    }
  }
}
