import { setImmediate as nextLoop } from "node:timers/promises";

/** How long queued work may run before the event loop goes on: at least this, and as long as the rest took. */
const MIN_SLICE_MS = 1;
const MAX_SLICE_MS = 20;
/** A turn of t ms earns t × t ms of rest, up to this much. Short turns cost nothing. */
const MAX_REST_FOR_A_TURN_MS = 2000;
/** Rest that is forgiven, so that one large request or a garbage collection delays nobody. */
const FREE_REST_MS = 3000;
const MAX_REST_MS = 5000;
/** A key rests only while another has had a turn this recently. */
const CONTENTION_MS = 5000;
const REST_CHECK_MS = 10;

/** The key of the gateway's own background work. No agent can have it. */
export const BACKGROUND = "(background)";
/** The key of the admin, and of what the host configured. */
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
 * Shares the event loop between keys. Work waits for its key's turn, and keeps it until it next waits
 * for I/O or a timer. Keys take turns in rotation, so the work that one has queued delays no other.
 */
class Scheduler {
  private readonly accounts = new Map<string, Account>();
  /** Those with waiters, the next to run first. */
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

  /** Resolves to whether more could run at once. */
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
      // Retention waits for the disk in its turns, and if it rested for that the log would outgrow it.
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

// One for the process, as there is one event loop.
const scheduler = new Scheduler();

/** Waits for the key's turn. Call it before work whose amount a caller chooses, and between slices of long work. */
export const takeTurn = (key: string): Promise<void> => scheduler.turn(key);

/** How much work is waiting for the key's turn. */
export const queuedTurns = (key: string): number => scheduler.queued(key);
