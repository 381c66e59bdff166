import type { WorldgateApiError } from "./error.js";

const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 5000;

/** How long to wait after `failures` in a row. The jitter keeps clients from all returning at once. */
export function backoffMs(failures: number, error?: WorldgateApiError): number {
  const ceiling = Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** (failures - 1));
  return Math.max(ceiling * (0.5 + Math.random() / 2), (error?.retryAfter ?? 0) * 1000);
}

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(end, signal?.aborted ? 0 : ms);
    signal?.addEventListener("abort", end);
    function end(): void {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    }
  });
}
