import { onTestFinished } from "vitest";

export const HOUR_MS = 3_600_000;

/** Lets a test set this process's wall clock off the true time, until it ends. Timers keep their real pace. */
export function wallClock() {
  const RealDate = Date;
  const clock = { offMs: 0 };
  const now = () => RealDate.now() + clock.offMs;
  globalThis.Date = new Proxy(RealDate, {
    construct: (target, args) => Reflect.construct(target, args.length > 0 ? args : [now()]),
    get: (target, key) => (key === "now" ? now : Reflect.get(target, key)),
  });
  onTestFinished(() => {
    globalThis.Date = RealDate;
  });
  return clock;
}

/** Moves the clock, and `steadyNow` with it, forward until the test ends. Timers keep their real pace. */
export function passHours(hours) {
  const { now } = Date;
  const { timeOrigin } = performance;
  const ms = Math.round(hours * 3_600_000);
  Date.now = () => now() + ms;
  Object.defineProperty(performance, "timeOrigin", { value: timeOrigin + ms, configurable: true });
  onTestFinished(() => {
    Date.now = now;
    Object.defineProperty(performance, "timeOrigin", { value: timeOrigin, configurable: true });
  });
}
