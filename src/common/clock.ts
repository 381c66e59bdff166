let cachedMs = 0;
let cachedIso = new Date(0).toISOString();

/** A time in ISO 8601. Formatting is slow enough to matter when thousands of frames share a millisecond. */
export function isoOf(timeMs: number): string {
  if (timeMs !== cachedMs) {
    cachedMs = timeMs;
    cachedIso = new Date(timeMs).toISOString();
  }
  return cachedIso;
}

export const nowIso = (): string => isoOf(Date.now());

/** Milliseconds since 1970, counted on from the start of this process. Setting the clock does not move it. */
export const steadyNow = (): number => Math.floor(performance.timeOrigin + performance.now());
