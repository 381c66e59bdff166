import { MAX_TIMER_MS, onAbort } from "../common/waiting.js";
import type { Scope } from "./scope.js";

type Task = () => unknown;
type Lifetime = Pick<Scope, "signal" | "log">;

/** Runs a task once, unless the scope ends first. A failure is logged. Returns a function that cancels the task. */
export function after(scope: Lifetime, ms: number, task: Task): () => void {
  const timer = setTimeout(
    async () => {
      stopListening();
      try {
        await task();
      } catch (error) {
        if (!scope.signal.aborted) scope.log.warn("a timed task failed", { error });
      }
    },
    Math.min(Math.max(ms, 0), MAX_TIMER_MS),
  );
  const stopListening = onAbort(scope.signal, () => clearTimeout(timer));
  return () => {
    clearTimeout(timer);
    stopListening();
  };
}

/** Runs a task again and again, `ms` after each run has ended, until the scope ends. */
export function every(scope: Lifetime, ms: number, task: Task): void {
  after(scope, ms, async () => {
    try {
      await task();
    } finally {
      every(scope, ms, task);
    }
  });
}
