import { backoffMs } from "../common/backoff.js";
import { sleep } from "../common/waiting.js";
import { type ErrorCode, messageOf, WorldgateError } from "../model/errors.js";
import type { ScopeState } from "./scope-state.js";
import type { World } from "./world.js";

/** Errors that retrying a join cannot fix. */
const FINAL_CODES: readonly ErrorCode[] = [
  "refused",
  "invalid_request",
  "forbidden",
  "conflict",
  "not_found",
  "unsupported",
];

/** Retries `join` with backoff while the world is online, until it works, fails for good or `signal` aborts. */
export async function retryJoin(
  world: World,
  state: ScopeState,
  signal: AbortSignal,
  join: () => Promise<unknown>,
): Promise<void> {
  const { backoffMinMs, backoffMaxMs } = world.timing;
  for (let failures = 0; !signal.aborted; failures++) {
    if (!(await world.state.changes.until(() => world.online, Infinity, signal))) return;
    try {
      await join();
      return;
    } catch (error) {
      if (signal.aborted) return;
      const known = WorldgateError.is(error) ? error : undefined;
      if (known && FINAL_CODES.includes(known.code)) return state.setStatus("failed", known.message);
      state.setStatus("offline", messageOf(error));
      const asked = known?.code === "rate_limited" ? (known.extras.retryAfter ?? 0) * 1000 : 0;
      await sleep(Math.max(asked, backoffMs(failures, backoffMinMs, backoffMaxMs)), signal).catch(() => {});
    }
  }
}
