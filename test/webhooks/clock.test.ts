import { describe, expect, it } from "vitest";
import { hooked } from "./hooked.js";

describe.each([
  ["while running", false],
  ["across a restart", true],
])("setting the clock back an hour %s does not stall", (_when, restarts) => {
  const dateIn = (seconds = 0) => new Date(Date.now() + seconds * 1000).toUTCString();

  it.each([
    ["a retry", { retrySeconds: [0.5] }, 1, () => 500],
    ["an open breaker", { retrySeconds: [0.3, ...Array(9).fill(0.01)] }, 5, () => 500],
    ["Retry-After", {}, 1, () => ({ status: 429, headers: { "retry-after": "0.5" } })],
    [
      "Retry-After as a date",
      {},
      1,
      () => ({ status: 503, headers: { date: dateIn(), "retry-after": dateIn(1) } }),
    ],
  ])("%s", async (_what, settings, attempts, refuse) => {
    const { gateway, say, receiver, failures, passHours, restart } = await hooked({ settings });
    receiver.answer = refuse;
    say("one");
    await expect.poll(async () => (await failures())[0]?.attempts).toBeGreaterThanOrEqual(attempts);
    if (restarts) await gateway.stop();
    passHours(-1);
    receiver.answer = () => 200;
    if (restarts) await restart();
    await expect.poll(() => receiver.requests.at(-1).status).toBe(200);
  });

  it("a batch that is not full", async () => {
    const { say, receiver, cursor, passHours, restart } = await hooked({
      webhook: { batch: { max: 9, waitMs: 500 } },
    });
    say("one");
    await cursor();
    passHours(-1);
    if (restarts) await restart();
    await expect.poll(() => receiver.requests).toHaveLength(1);
  });
});
