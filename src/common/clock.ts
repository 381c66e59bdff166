let cachedMs = 0;
let cachedIso = "";

/** The time in ISO 8601. Formatting is slow enough to matter when thousands of frames share a millisecond. */
export function nowIso(): string {
  const now = Date.now();
  if (now !== cachedMs) {
    cachedMs = now;
    cachedIso = new Date(now).toISOString();
  }
  return cachedIso;
}
