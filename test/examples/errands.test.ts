import { expect, test } from "vitest";
import { ERRANDS, FACES, runErrand } from "../../bench/errands.js";
import { serve, temporaryFolder } from "../support/cli.js";

test("the benchmark's errands get done in the sandbox, within their calls and bytes", {
  timeout: 120_000,
}, async () => {
  const key = "errands-admin-key";
  const gateway = await serve(temporaryFolder(), ["--port", "0"], { WORLDGATE_ADMIN_KEY: key });
  const newAgent = async (id) => gateway.client((await gateway.client(key).post("/v1/agents", { id })).key);
  const run = async (errand, n) => {
    const cost = await runErrand(errand, n % 2 ? FACES.MCP : FACES.REST, await newAgent(`runner-${n}`));
    expect(cost.calls).toBeLessThanOrEqual(errand.calls);
    expect(cost.bytes).toBeLessThanOrEqual(errand.bytes);
    return cost.answer;
  };
  const [inventory, credits, greeting, system] = await Promise.all(ERRANDS.map(run));
  expect([inventory, greeting, system]).toEqual(["empty", expect.stringContaining("Hello"), "tinder"]);
  expect(Number(credits)).toBeGreaterThan(500);
});
