import { setMaxListeners } from "node:events";

// The longest delay that a timer can have. Node fires a timer with a longer one at once.
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Waits, or rejects with the signal's reason as soon as it aborts. */
export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal.aborted) return reject(signal.reason);
    const stop = (): void => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(
      () => {
        signal.removeEventListener("abort", stop);
        resolve();
      },
      Math.min(ms, MAX_TIMER_MS),
    );
    signal.addEventListener("abort", stop, { once: true });
  });
}

/** The promise's value, or undefined if it takes longer than `ms`. */
export async function within<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), ms);
  });
  try {
    return await Promise.race([promise, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Calls back when the signal aborts, or at once if it has. Returns how to stop listening. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  if (signal.aborted) callback();
  else signal.addEventListener("abort", callback, { once: true });
  return () => signal.removeEventListener("abort", callback);
}

/** A controller that any number of waiters may listen to without Node's leak warning. */
export function newController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

/** A controller that also aborts with any of its parents, and lets go of them once aborted. */
export function childController(...parents: AbortSignal[]): AbortController {
  const child = newController();
  for (const parent of parents) {
    const release = onAbort(parent, () => child.abort(parent.reason));
    onAbort(child.signal, release);
  }
  return child;
}

/**
 * Lets code wait for a condition that other code changes.
 *
 * @example await changes.until(() => arrived, 5_000, signal); // elsewhere: changes.notify()
 */
export class Changes {
  private readonly waiters = new Set<() => void>();

  notify(): void {
    for (const check of this.waiters) check();
  }

  /** Resolves to whether the condition came to hold before the time ran out or the signal aborted. */
  until(condition: () => boolean, timeoutMs: number, signal?: AbortSignal): Promise<boolean> {
    if (condition()) return Promise.resolve(true);
    if (timeoutMs <= 0 || signal?.aborted) return Promise.resolve(false);
    return new Promise((resolve) => {
      const finish = (held: boolean): void => {
        this.waiters.delete(check);
        clearTimeout(timer);
        signal?.removeEventListener("abort", giveUp);
        resolve(held);
      };
      const giveUp = (): void => finish(false);
      const check = (): void => {
        if (condition()) finish(true);
      };
      const timer = timeoutMs < MAX_TIMER_MS ? setTimeout(giveUp, timeoutMs) : undefined;
      signal?.addEventListener("abort", giveUp, { once: true });
      this.waiters.add(check);
    });
  }
}
