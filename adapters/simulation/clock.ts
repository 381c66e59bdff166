/**
 * A simulated world's time, in milliseconds since 1970. A real world runs on a machine of its own, so
 * setting this machine's clock does not move it.
 */
export const worldNow = (): number => Math.floor(performance.timeOrigin + performance.now());
