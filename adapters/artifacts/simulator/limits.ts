import type { MiddlewareHandler } from "hono";
import { refuse } from "./types.js";

const PERIOD_MS = { second: 1000, minute: 60_000, hour: 3_600_000 };
const LIMITS = {
  data: { second: 10, minute: 200, hour: 2000 },
  action: { second: 10, minute: 100, hour: 5000 },
};
const PERIODS = ["second", "minute", "hour"] as const;

export const PUBLISHED_LIMITS = Object.entries(LIMITS).flatMap(([type, limits]) =>
  PERIODS.map((period) => ({ type, value: `${limits[period]}/${period}` })),
);

/** One budget for all callers, as for one IP address. A 429 has no `Retry-After`. */
export function rateLimits(speed: number): MiddlewareHandler {
  const served = { data: [] as number[], action: [] as number[] };
  return async (c, next) => {
    const bucket = c.req.method === "GET" ? "data" : "action";
    const now = performance.now() * speed;
    const times = served[bucket].filter((time) => now - time < PERIOD_MS.hour);
    const left = PERIODS.map((period) => {
      const remaining =
        LIMITS[bucket][period] - times.filter((time) => now - time < PERIOD_MS[period]).length;
      c.header(`x-ratelimit-limit-${period}`, String(LIMITS[bucket][period]));
      c.header(`x-ratelimit-remaining-${period}`, String(Math.max(0, remaining - 1)));
      return remaining;
    });
    if (Math.min(...left) <= 0) refuse(429, "Too many requests.");
    served[bucket] = [...times, now];
    await next();
  };
}
