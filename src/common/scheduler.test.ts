import { setImmediate as nextLoop } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { queuedTurns, takeTurn } from "./scheduler.js";

/** A clock that moves only when work says that it took time. */
function workClock() {
  let now = performance.now();
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  return (ms) => {
    now += ms;
  };
}

test("a key with much work queued delays another by one turn, and keeps its own order", async () => {
  workClock();
  const order = [];
  const work = (key, label) => takeTurn(key).then(() => order.push(label));
  const all = Array.from({ length: 100 }, (_, n) => work("busy", n));
  expect(queuedTurns("busy")).toBe(100);
  await Promise.all([...all, work("quiet", "quiet")]);
  expect(order).toEqual([0, "quiet", ...Array.from({ length: 99 }, (_, n) => n + 1)]);
});

test("queued work lets the event loop go on", async () => {
  const spend = workClock();
  let done = 0;
  const all = Array.from({ length: 100 }, () => takeTurn("busy").then(() => spend(0.5) ?? done++));
  for (let loop = 0; loop < 3; loop++) await nextLoop();
  expect(done).toBeGreaterThan(0);
  expect(done).toBeLessThan(20);
  await Promise.all(all);
});

test("a key whose turns are long rests while another is active, and not when it is alone", async () => {
  await nextLoop();
  const spend = workClock();
  spend(60_000);
  const long = () => takeTurn("heavy").then(() => spend(100));
  await long();
  await long();

  await takeTurn("light");
  const resting = long();
  for (let turn = 0; turn < 10; turn++) await takeTurn("light");
  expect(queuedTurns("heavy")).toBe(1);
  spend(5000);
  await resting;
});
