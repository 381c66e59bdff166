import type { MiddlewareHandler } from "hono";
import type { Realm } from "./realm.js";
import { type Json, refuse } from "./types.js";

const PERIOD_MS: Record<string, number> = { second: 1000, minute: 60_000, hour: 3_600_000 };

type Bucket = "account" | "data" | "action" | "simulation";

export interface LimitOptions {
  /** How many times faster than the game its rate limits refill. */
  limitSpeed: number;
  /** Charges every `GET /my/…` to the account bucket, as some public clients say that the game does. */
  ownReadsAreAccount?: boolean | undefined;
}

interface Window {
  period: string;
  limit: number;
  count: { used: number; endsAt: number };
}

/** One budget for all callers, as for one IP address. A window begins with its first request. */
export class RateLimits {
  /** The limits of each bucket by period. Tests may change them. */
  readonly allowed: Record<Bucket, Record<string, number>> = {
    account: { second: 10, hour: 300 },
    data: { second: 10, minute: 200, hour: 2000 },
    action: { second: 10, minute: 100, hour: 5000 },
    simulation: { second: 1 },
  };
  private readonly counts = new Map<string, Window["count"]>();
  private readonly realm: Realm;
  private readonly options: LimitOptions;

  constructor(realm: Realm, options: LimitOptions) {
    this.realm = realm;
    this.options = options;
  }

  /** The limits as `GET /` lists them. */
  get published(): Json[] {
    return Object.entries(this.allowed).flatMap(([type, limits]) =>
      Object.entries(limits).map(([period, limit]) => ({ type, value: `${limit}/${period}` })),
    );
  }

  /** The limits and their use, as `GET /my/rates` reports them. */
  get rates(): Json {
    const report = ({ period, limit, count }: Window): [string, Json] => {
      const reset = this.realm.timestamp(count.endsAt - performance.now());
      return [period, { limit, remaining: Math.max(0, limit - count.used), reset }];
    };
    const buckets = Object.keys(this.allowed) as Bucket[];
    return Object.fromEntries(
      buckets.map((each) => [each, Object.fromEntries(this.windows(each).map(report))]),
    );
  }

  /** Tests call this for the requests of another program on the same address. */
  spend(bucket: Bucket): void {
    for (const { period, count } of this.windows(bucket)) {
      this.counts.set(`${bucket} ${period}`, { ...count, used: count.used + 1 });
    }
  }

  /** Enforces the limits. Its 429 has no `Retry-After` header. */
  readonly guard: MiddlewareHandler = async (c, next) => {
    const bucket = this.bucketOf(c.req.method, c.req.path);
    const windows = this.windows(bucket);
    for (const { period, limit, count } of windows) {
      c.header(`x-ratelimit-limit-${period}`, String(limit));
      c.header(`x-ratelimit-remaining-${period}`, String(Math.max(0, limit - count.used - 1)));
    }
    if (windows.some(({ limit, count }) => count.used >= limit)) refuse(429, "Too many requests.");
    this.spend(bucket);
    await next();
  };

  private bucketOf(method: string, path: string): Bucket {
    if (method !== "GET") return "action";
    const isAccount = this.options.ownReadsAreAccount ? path.startsWith("/my/") : path === "/my/rates";
    return isAccount ? "account" : "data";
  }

  private windows(bucket: Bucket): Window[] {
    const now = performance.now();
    return Object.entries(this.allowed[bucket]).map(([period, limit]) => {
      const open = this.counts.get(`${bucket} ${period}`);
      const fresh = { used: 0, endsAt: now + (PERIOD_MS[period] ?? 0) / this.options.limitSpeed };
      return { period, limit, count: open && open.endsAt > now ? open : fresh };
    });
  }
}
