import { setImmediate as nextLoop } from "node:timers/promises";

/**
 * Queued work runs for as long as the event loop's other work just took, within these bounds, and then
 * yields.
 */
const MIN_SLICE_MS = 1;
const MAX_SLICE_MS = 20;
/**
 * A key whose turn took t ms must rest (get no turn) for t × t ms, up to this much. Short turns cost almost
 * nothing.
 */
const MAX_REST_FOR_A_TURN_MS = 2000;
/**
 * A key may build up this much rest before it has to wait, so that one large request or a garbage
 * collection does not delay it.
 */
const FREE_REST_MS = 3000;
const MAX_REST_MS = 5000;
/** A key rests only while another has had a turn this recently. */
const CONTENTION_MS = 5000;
const REST_CHECK_MS = 10;

/** The key of the gateway's own background work. No agent can have it. */
export const BACKGROUND = "(background)";
/** The key of the admin's requests, and of work that has no agent. */
export const ADMIN = "(admin)";

interface Account {
  key: string;
  waiters: (() => void)[];
  restUntil: number;
  lastTurnAt: number;
}

function cpuMsSince(start: NodeJS.CpuUsage): number {
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

/** Resolves once every promise callback that is ready has run. */
const microtasksDone = (): Promise<void> => new Promise((resolve) => process.nextTick(resolve));

/**
 * Shares the event loop fairly between keys. A key is an agent's id, `ADMIN` or `BACKGROUND`. Work waits
 * for its key's turn, which lasts until the work next waits for I/O or a timer. Turns rotate, so one key's
 * queue delays no other key.
 */
class Scheduler {
  private readonly accounts = new Map<string, Account>();
  /** The accounts that have waiters, in the order in which they will run. */
  private readonly rotation = new Set<Account>();
  private running = false;
  private restTimer: NodeJS.Timeout | undefined;
  private lastSweepAt = 0;

  turn(key: string): Promise<void> {
    const account = this.accounts.get(key) ?? { key, waiters: [], restUntil: 0, lastTurnAt: 0 };
    this.accounts.set(key, account);
    this.rotation.add(account);
    if (!this.running) void this.run();
    return new Promise((resolve) => account.waiters.push(resolve));
  }

  queued(key: string): number {
    return this.accounts.get(key)?.waiters.length ?? 0;
  }

  private async run(): Promise<void> {
    this.running = true;
    clearTimeout(this.restTimer);
    for (let more = true; more; ) {
      const yieldedAt = performance.now();
      await nextLoop();
      const now = performance.now();
      more = await this.runUntil(now + Math.min(Math.max(now - yieldedAt, MIN_SLICE_MS), MAX_SLICE_MS));
    }
    this.running = false;
    if (this.rotation.size > 0) this.restTimer = setTimeout(() => void this.run(), REST_CHECK_MS);
    this.forgetIdle();
  }

  /** Runs turns until the deadline. Resolves to whether more work is ready to run. */
  private async runUntil(deadline: number): Promise<boolean> {
    const cpuAtStart = process.cpuUsage();
    for (let now = performance.now(), account = this.next(now); account; account = this.next(now)) {
      if (now >= deadline) return true;
      const resume = account.waiters.shift();
      this.rotation.delete(account);
      if (account.waiters.length > 0) this.rotation.add(account);
      const began = now;
      resume?.();
      await microtasksDone();
      now = performance.now();
      // On a busy machine the process may have been waiting for a core, which is not the key's doing.
      const took = now - began > MIN_SLICE_MS ? Math.min(now - began, cpuMsSince(cpuAtStart)) : now - began;
      // Background work never rests. Retention's turns include disk waits, and resting for those would let
      // the log grow faster than it is trimmed.
      const rest = account.key === BACKGROUND ? 0 : Math.min(took * took, MAX_REST_FOR_A_TURN_MS);
      account.restUntil = Math.min(Math.max(account.restUntil, began) + rest, now + MAX_REST_MS);
      account.lastTurnAt = now;
    }
    return false;
  }

  private next(now: number): Account | undefined {
    for (const account of this.rotation) {
      if (account.restUntil - FREE_REST_MS <= now || !this.isContended(account, now)) return account;
    }
    return undefined;
  }

  private isContended(account: Account, now: number): boolean {
    for (const other of this.accounts.values()) {
      if (other !== account && other.key !== BACKGROUND && now - other.lastTurnAt < CONTENTION_MS)
        return true;
    }
    return false;
  }

  private forgetIdle(): void {
    const now = performance.now();
    if (now - this.lastSweepAt < CONTENTION_MS) return;
    this.lastSweepAt = now;
    for (const [key, { waiters, lastTurnAt }] of this.accounts) {
      if (waiters.length === 0 && now - lastTurnAt > CONTENTION_MS) this.accounts.delete(key);
    }
  }
}

// The process has one scheduler, because it has one event loop.
const scheduler = new Scheduler();

/** Waits for the key's turn. Call it before work whose amount a caller chooses, and between slices of long work. */
export const takeTurn = (key: string): Promise<void> => scheduler.turn(key);

/** How much work is waiting for the key's turn. */
export const queuedTurns = (key: string): number => scheduler.queued(key);
