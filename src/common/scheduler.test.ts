import { setImmediate as nextLoop } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";

/** A scheduler of the test's own, on a clock that moves only when work says that it took time. */
async function scheduler() {
  vi.resetModules();
  // Named as TypeScript, since only the source can be loaded afresh.
  const fresh = await import("./scheduler.ts");
  let now = 60_000;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  let cpuMs = 0;
  const cpu = vi
    .spyOn(process, "cpuUsage")
    .mockImplementation((start) => ({ user: 1000 * cpuMs - (start?.user ?? 0), system: 0 }));
  onTestFinished(() => {
    for (const spy of [clock, cpu]) spy.mockRestore();
  });
  const spend = (ms, onCpu = ms) => {
    now += ms;
    cpuMs += onCpu;
  };
  return { ...fresh, spend };
}

test("a key with much work queued delays another by one turn, and keeps its own order", async () => {
  const { takeTurn, queuedTurns } = await scheduler();
  const order = [];
  const work = (key, label) => takeTurn(key).then(() => order.push(label));
  const all = Array.from({ length: 100 }, (_, n) => work("busy", n));
  expect(queuedTurns("busy")).toBe(100);
  await Promise.all([...all, work("quiet", "quiet")]);
  expect(order).toEqual([0, "quiet", ...Array.from({ length: 99 }, (_, n) => n + 1)]);
});

test("queued work lets the event loop go on", async () => {
  const { takeTurn, spend } = await scheduler();
  let done = 0;
  const all = Array.from({ length: 100 }, () => takeTurn("busy").then(() => spend(0.5) ?? done++));
  for (let loop = 0; loop < 3; loop++) await nextLoop();
  expect(done).toBeGreaterThan(0);
  expect(done).toBeLessThan(20);
  await Promise.all(all);
});

test("a key whose turns are long rests while another is active, and not when it is alone", async () => {
  const { takeTurn, queuedTurns, spend, BACKGROUND } = await scheduler();
  const long = () => takeTurn("heavy").then(() => spend(100));
  for (let turn = 0; turn < 4; turn++) await long();

  await takeTurn("light");
  const resting = long();
  for (let turn = 0; turn < 10; turn++) await takeTurn("light");
  // The gateway's own work never rests.
  for (const _twice of [1, 2]) await takeTurn(BACKGROUND).then(() => spend(100));
  expect(queuedTurns("heavy")).toBe(1);
  spend(5000);
  await resting;
});

test.each([
  ["one long turn", [[300, 300]]],
  ["turns in which the process waited for a core", Array(10).fill([300, 1])],
])("no rest is due after %s", async (_what, turns) => {
  const { takeTurn, queuedTurns, spend } = await scheduler();
  await takeTurn("other");
  for (const [ms, onCpu] of [...turns, [0, 0]]) {
    void takeTurn("slow").then(() => spend(ms, onCpu));
    for (let turn = 0; turn < 2; turn++) await takeTurn("other");
    expect(queuedTurns("slow")).toBe(0);
  }
});
