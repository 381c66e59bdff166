import { Changes, sleep } from "../common/waiting.js";
import { WorldgateError } from "../model/errors.js";
import type { Scope } from "./scope.js";
import { type Connection, type Link, supervise } from "./supervise.js";

interface PollOptions {
  /** The pause after each round. */
  everyMs: number;
  /** One round. `refused` fails the scope for good; any other error takes it offline until a round works. */
  run(link: Link): Promise<unknown>;
  /** Set for an extra poll whose state is not the scope's status. */
  optional?: boolean | undefined;
}

export interface Poller extends Connection {
  /** Cuts the current pause short, as when a callback says that something changed. */
  soon(): void;
}

/**
 * Supervised polling, for worlds that push nothing. Rounds never overlap, and the scope is online
 * once one has worked. A round that is `rate_limited` only waits longer.
 *
 * @example poll(world, { everyMs: 2000, run: async () => world.view.snapshot(await fetchEveryone()) });
 */
export function poll(scope: Scope, { everyMs, run, optional }: PollOptions): Poller {
  const wakes = new Changes();
  let woken = false;
  let pausing: Link | undefined;

  const round = async (link: Link): Promise<void> => {
    woken = false;
    try {
      await run(link);
      link.ready();
    } catch (error) {
      if (!WorldgateError.is(error, "rate_limited") || !connection.online) throw error;
      pausing = link;
      await sleep((error.extras.retryAfter ?? 1) * 1000, link.signal);
    }
  };
  const connection: Connection = supervise(scope, {
    optional,
    // Only a round that hangs counts as silence, so report the link as alive during the pauses between rounds.
    probe: () => pausing?.alive(),
    async connect(link) {
      link.opened();
      while (!link.signal.aborted) {
        pausing = undefined;
        link.alive();
        await round(link);
        pausing = link;
        link.alive();
        await wakes.until(() => woken, everyMs, link.signal);
      }
    },
  });
  return {
    get online(): boolean {
      return connection.online;
    },
    whenReady: connection.whenReady,
    soon() {
      woken = true;
      wakes.notify();
    },
  };
}
