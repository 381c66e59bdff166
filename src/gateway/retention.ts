import type { Bridges } from "../bridges/bridges.js";
import { steadyNow } from "../common/clock.js";
import type { Log } from "../common/log.js";
import { BACKGROUND, takeTurn } from "../common/scheduler.js";
import { sleep } from "../common/waiting.js";
import type { Config } from "../config/config.js";
import type { EventLog } from "../events/event-log.js";
import { Retention } from "../events/retention.js";
import type { Webhooks } from "../webhooks/webhooks.js";
import type { Journal } from "../worlds/actions/journal.js";

const DAY_MS = 86_400_000;
const SWEEP_MS = 10_000;
/** How often the size of a growing log is checked. */
const SIZE_CHECK_MS = 20;

export interface RetentionParts {
  /** Returns the current config, which a reload may replace. */
  config(): Config;
  log: Log;
  events: EventLog;
  journal: Journal;
  webhooks: Webhooks;
  bridges: Bridges;
  sweepMs?: number | undefined;
}

export const retainedBytes = ({ retention }: Config): number => retention.megabytes * 1024 * 1024;

/** Keeps the log to its size as it grows, and now and then removes what is old, until the signal aborts. */
export async function enforceRetention(parts: RetentionParts, signal: AbortSignal): Promise<void> {
  const { config, log, events, journal, webhooks, bridges, sweepMs = SWEEP_MS } = parts;
  const retention = new Retention(events, signal);
  // A clock that was set wrongly, in either direction, must not make anything look older than it is.
  const oldestKeptMs = (): number => Math.min(Date.now(), steadyNow()) - config().retention.days * DAY_MS;
  const repeat = async (task: () => Promise<unknown>, pauseMs: number): Promise<void> => {
    while (
      await sleep(pauseMs, signal).then(
        () => true,
        () => false,
      )
    ) {
      await task().catch(async (error: unknown) => {
        if (!signal.aborted) log.warn("retention will try again", { error });
        await sleep(sweepMs, signal).catch(() => {});
      });
    }
  };
  const keepToSize = async (): Promise<void> => {
    const { head } = events;
    await retention.trimToSize(retainedBytes(config()));
    await events.grownPast(head, sweepMs, signal);
  };
  const sweep = async (): Promise<void> => {
    const holds = [...(await webhooks.retentionHolds()), ...(await bridges.retentionHolds())];
    await retention.trimByAge(oldestKeptMs(), holds);
    await journal.prune(oldestKeptMs(), signal);
    while (!signal.aborted && (await events.store.reclaim?.())) await takeTurn(BACKGROUND);
  };
  await Promise.all([repeat(keepToSize, Math.min(SIZE_CHECK_MS, sweepMs)), repeat(sweep, sweepMs)]);
}
