import { type ActionContext, sleep } from "worldgate/adapter";

/** The game's time, carried forward on our monotonic clock. Our wall clock plays no part. */
export class ServerClock {
  private offset = 0;

  /** The server's time is slightly old when it arrives, so waits err on the long side. */
  set(serverMs: number): void {
    this.offset = serverMs - performance.now();
  }

  msUntil(serverMs: number): number {
    return serverMs - this.offset - performance.now();
  }
}

/** When one character may act again. */
export class Cooldown {
  private endsAt = 0;

  get remainingMs(): number {
    return Math.max(0, this.endsAt - performance.now());
  }

  /** Extends the cooldown to at least `ms` from now, and never shortens it. */
  atLeast(ms: number): void {
    this.endsAt = Math.max(this.endsAt, performance.now() + ms);
  }

  /** Replaces the cooldown with the one that an action's reply states. */
  start(ms: number): void {
    this.endsAt = performance.now() + ms;
  }

  async waitOut(action: ActionContext, progress: Record<string, unknown> = {}): Promise<void> {
    for (let ms = this.remainingMs; ms > 0; ms = this.remainingMs) {
      action.progress({ ...progress, cooldownSeconds: toSeconds(ms) }, ms);
      await sleep(Math.ceil(ms), action.signal);
    }
    action.signal.throwIfAborted();
  }
}

export function toSeconds(ms: number): number {
  return Math.ceil(ms / 100) / 10;
}
