import { Pacer, type WorldgateError } from "worldgate/adapter";
import type { Settings } from "./settings.js";

const MINUTE_MS = 60_000;
/** The game allows an IP address five failed logins a minute. */
const FAILED_LOGINS_PER_MINUTE = 4;

export function perMinute(count: number): Pacer {
  return new Pacer([{ count, perMs: MINUTE_MS }]);
}

/** The limits that the game counts by address, which every account of the gateway shares. */
export class AddressBudget {
  readonly logins: Pacer;
  /** This pacer has no rate limit. It only pauses requests while the game has blocked the IP address. */
  readonly requests: Pacer = new Pacer([]);
  private failedAt: number[] = [];

  constructor(settings: Settings) {
    this.logins = perMinute(settings.perMinute.logins);
  }

  /**
   * Pauses `pacer`, which the refused request used, for as long as the game asks. An IP block pauses
   * everything.
   */
  slowDown({ extras }: WorldgateError, pacer: Pacer): void {
    const pacers = extras.native === "ip_timed_out" ? [this.logins, this.requests] : [pacer];
    for (const each of pacers) each.pause((extras.retryAfter ?? 0) * 1000);
  }

  countFailedLogin(): void {
    this.failedAt = [...this.failedAt, performance.now()].slice(-FAILED_LOGINS_PER_MINUTE);
    const oldest = this.failedAt.at(-FAILED_LOGINS_PER_MINUTE);
    if (oldest !== undefined) this.logins.pause(oldest + MINUTE_MS - performance.now());
  }
}
