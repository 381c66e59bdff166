import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { Pacer } from "./pacer.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const ONE_A_SECOND = [{ count: 1, perMs: 1000 }];

/** Resolves to the time at which the request may go, or to why it may not. */
const take = (pacer, signal = new AbortController().signal) =>
  pacer.take(signal).then(
    () => performance.now(),
    (error) => error,
  );

async function outcomes(takes) {
  await vi.runAllTimersAsync();
  return Promise.all(takes);
}

it("keeps within every rate at once", async () => {
  const pacer = new Pacer([
    { count: 1, perMs: 100 },
    { count: 3, perMs: 1000 },
  ]);
  expect(await outcomes(Array.from({ length: 7 }, () => take(pacer)))).toEqual([
    0, 100, 200, 1000, 1100, 1200, 2000,
  ]);
});

it("lets no newcomer pass one who waits", async () => {
  const pacer = new Pacer(ONE_A_SECOND);
  const newcomer = new Promise((resolve) => setTimeout(() => resolve(take(pacer)), 1000));
  expect(await outcomes([take(pacer), take(pacer), newcomer])).toEqual([0, 1000, 2000]);
});

it("uses up nothing for a request that is aborted, wherever it stands in line", async () => {
  const pacer = new Pacer(ONE_A_SECOND);
  const controller = new AbortController();
  setTimeout(() => controller.abort("cancelled"), 500);
  const takes = [take(pacer), take(pacer, controller.signal), take(pacer), take(pacer, controller.signal)];
  expect(await outcomes(takes)).toEqual([0, "cancelled", 1000, "cancelled"]);
});

it("holds back during a pause, which a shorter one does not cut", async () => {
  const pacer = new Pacer([]);
  pacer.pause(5000);
  pacer.pause(10);
  expect(await outcomes([take(pacer)])).toEqual([5000]);
});

it("refuses a wait that is too long, saying when to try again", async () => {
  const pacer = new Pacer([{ count: 1, perMs: 60_000 }]);
  expect(await outcomes([take(pacer), take(pacer)])).toMatchObject([
    0,
    { code: "rate_limited", extras: { retryAfter: 60 } },
  ]);
});
