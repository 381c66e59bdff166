import { backoffMs } from "../common/backoff.js";
import { sleep } from "../common/waiting.js";
import { type ErrorCode, messageOf, WorldgateError } from "../model/errors.js";
import type { Presence } from "./presence.js";
import type { World } from "./world.js";

/** Errors after which bringing an avatar back is not worth another try. */
const FINAL_CODES: readonly ErrorCode[] = [
  "refused",
  "invalid_request",
  "forbidden",
  "conflict",
  "not_found",
  "unsupported",
];

/** Tries `attach` whenever the world is online, until it works, fails for good or `signal` aborts. */
export async function bringBack(
  world: World,
  presence: Presence,
  signal: AbortSignal,
  attach: () => Promise<unknown>,
): Promise<void> {
  const { backoffMinMs, backoffMaxMs } = world.around.timing;
  for (let failures = 0; !signal.aborted; failures++) {
    if (!(await world.presence.changes.until(() => world.online, Infinity, signal))) return;
    try {
      await attach();
      return;
    } catch (error) {
      if (signal.aborted) return;
      const known = WorldgateError.is(error) ? error : undefined;
      if (known && FINAL_CODES.includes(known.code)) return presence.setStatus("failed", known.message);
      presence.setStatus("offline", messageOf(error));
      const asked = known?.code === "rate_limited" ? (known.extras.retryAfter ?? 0) * 1000 : 0;
      await sleep(Math.max(asked, backoffMs(failures, backoffMinMs, backoffMaxMs)), signal).catch(() => {});
    }
  }
}
