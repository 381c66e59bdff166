import type { HttpReply, WorldContext } from "worldgate/adapter";
import { ServerClock } from "../cooldown.js";
import type { Settings } from "../settings.js";
import { Bucket, type Limits } from "./bucket.js";
import { fromHeaders, type Report } from "./reports.js";

export const RATES_PATH = "/my/rates";

/** The published rate limits, which apply until the server reports its own. */
const PUBLISHED = {
  account: { second: 10, hour: 300 },
  data: { second: 10, minute: 200, hour: 2000 },
  action: { second: 10, minute: 100, hour: 5000 },
} satisfies Record<string, Limits>;

// Polling takes half of a budget, which leaves the other half to the agents.
const POLLING_SHARE = 0.5;

/** Budgets by server origin. An entry is deleted when the last world that uses it stops. */
const shared = new Map<string, Budgets>();

/** The game's limits are per IP address, so all of this process's worlds on one server share these. */
export class Budgets {
  readonly clock = new ServerClock();
  private readonly worlds = new Set<WorldContext<Settings>>();
  private readonly buckets: Record<keyof typeof PUBLISHED, Bucket>;
  /** The reads that count against the account's bucket. Paths under `/my/` hold no input, so they are few. */
  private readonly accountReads = new Set([RATES_PATH]);

  private constructor() {
    const bucket = (limits: Limits): Bucket => new Bucket(limits, (ms) => this.scaled(ms));
    const { account, data, action } = PUBLISHED;
    this.buckets = { account: bucket(account), data: bucket(data), action: bucket(action) };
  }

  static for(world: WorldContext<Settings>): Budgets {
    const { origin } = new URL(world.settings.url);
    const budgets = shared.get(origin) ?? new Budgets();
    if (world.signal.aborted) return budgets;
    shared.set(origin, budgets);
    budgets.worlds.add(world);
    const release = (): void => {
      budgets.worlds.delete(world);
      if (budgets.worlds.size === 0) shared.delete(origin);
    };
    world.signal.addEventListener("abort", release, { once: true });
    return budgets;
  }

  /** Divides a duration by `rateScale`. The scales of worlds that each take part of the rate are added up. */
  scaled(ms: number): number {
    const scales = [...this.worlds].map(({ settings }) => settings.rateScale);
    const sum = scales.reduce((total, scale) => total + scale, 0);
    return ms / (Math.min(sum, Math.max(1, ...scales)) || 1);
  }

  bucketFor(method: string, path: string): Bucket {
    if (method !== "GET") return this.buckets.action;
    return this.accountReads.has(path) ? this.buckets.account : this.buckets.data;
  }

  /** How long one world's polling must rest for a read from this bucket. */
  pollingRestMs(bucket: Bucket): number {
    return (bucket.steadyGapMs * this.worlds.size) / POLLING_SHARE;
  }

  /** Updates the limits from a reply's headers, and returns the bucket that the server charged. */
  noteReply(method: string, path: string, reply: HttpReply): Bucket {
    const reports = fromHeaders(reply);
    const perHour = reports.find(({ period }) => period === "hour")?.limit;
    // Public clients disagree on which bucket `/my/` reads use, so infer it from the reply's hourly limit.
    if (method === "GET" && path.startsWith("/my/") && path !== RATES_PATH && perHour !== undefined) {
      if (perHour === this.buckets.data.perHour) this.accountReads.delete(path);
      else this.accountReads.add(path);
    }
    const bucket = this.bucketFor(method, path);
    this.apply(bucket, reports);
    return bucket;
  }

  /** Updates every bucket from a reply that reports on all of them. */
  noteAll(reportsOf: (bucket: string) => Report[]): void {
    for (const [name, bucket] of Object.entries(this.buckets)) this.apply(bucket, reportsOf(name));
  }

  private apply(bucket: Bucket, reports: Report[]): void {
    for (const { period, limit, remaining, reset } of reports) {
      if (limit !== undefined) bucket.setLimit(period, limit);
      if (remaining !== undefined) bucket.setRemaining(period, remaining, reset && this.clock.msUntil(reset));
    }
  }
}
