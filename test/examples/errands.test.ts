import { expect, test } from "vitest";
import { ERRANDS, FACES, runErrand } from "../../bench/errands.js";
import { startSandbox } from "../support/in-process.js";

test("the benchmark's errands get done in the sandbox, within their calls and bytes", {
  timeout: 120_000,
}, async () => {
  const { agent } = await startSandbox();
  const run = async (errand, n) => {
    const cost = await runErrand(errand, n % 2 ? FACES.MCP : FACES.REST, await agent(`runner-${n}`));
    expect(cost.calls).toBeLessThanOrEqual(errand.calls);
    expect(cost.bytes).toBeLessThanOrEqual(errand.bytes);
    return cost.answer;
  };
  const [inventory, credits, greeting, system] = await Promise.all(ERRANDS.map(run));
  expect([inventory, greeting, system]).toEqual(["empty", expect.stringContaining("Hello"), "tinder"]);
  expect(Number(credits)).toBeGreaterThan(500);
});
