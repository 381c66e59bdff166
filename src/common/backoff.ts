const MAX_RETRY_AFTER_MS = 3_600_000;

/** Doubles from `minMs` to `maxMs`, with jitter, so that clients that failed together do not retry together. */
export function backoffMs(failures: number, minMs: number, maxMs: number): number {
  const ceiling = Math.min(maxMs, minMs * 2 ** Math.min(failures, 30));
  return ceiling / 2 + (Math.random() * ceiling) / 2;
}

/**
 * A `Retry-After` header as milliseconds from now: an hour at most. One that is a date is counted from the
 * reply's own `Date` header, since our clock may differ from the server's.
 */
export function retryAfterMs(
  header: string | string[] | undefined,
  date?: string | string[],
): number | undefined {
  const value = (Array.isArray(header) ? header[0] : header)?.trim();
  if (!value) return undefined;
  const sentAt = Date.parse(String(date)) || Date.now();
  const ms = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - sentAt;
  return Number.isNaN(ms) ? undefined : Math.min(Math.max(0, ms), MAX_RETRY_AFTER_MS);
}
