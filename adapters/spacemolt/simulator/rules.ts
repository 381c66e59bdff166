export type Fields = Record<string, unknown>;

/** An error that the game returns. */
export class Refusal extends Error {
  readonly payload: Fields;

  constructor(code: string, message: string, details?: Fields) {
    super(message);
    this.payload = { code, message, details };
  }
}

export const LIMITS = { logins: 30, failedLogins: 5, mutations: 30, queries: 300, chats: 20, downloads: 1 };
export type Limits = typeof LIMITS;

const MINUTE_MS = 60_000;

/** Counts what one account, or the one address, does in a minute. */
export class Meter {
  private readonly limits: Limits;
  private readonly times = new Map<keyof Limits, number[]>();

  constructor(limits: Limits) {
    this.limits = limits;
  }

  /** Throws when the limit is used up. */
  check(kind: keyof Limits): number[] {
    const recent = (this.times.get(kind) ?? []).filter((time) => time > performance.now() - MINUTE_MS);
    if (recent.length < this.limits[kind]) return recent;
    const retry_after = Math.ceil(((recent[0] ?? performance.now()) + MINUTE_MS - performance.now()) / 1000);
    throw new Refusal("rate_limited", `Too many ${kind}`, { retry_after });
  }

  count(kind: keyof Limits): void {
    this.times.set(kind, [...this.check(kind), performance.now()]);
  }
}
