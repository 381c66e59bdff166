import { Histogram, Registry } from "prom-client";
import { expect, it } from "vitest";
import { Durations } from "./durations.js";

it("reads exactly as prom-client's histogram does", async () => {
  const registry = new Registry();
  const buckets = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600];
  const theirs = new Histogram({
    name: "took",
    help: "How long",
    labelNames: ["outcome"],
    buckets,
    registers: [registry],
  });
  const ours = new Durations("took", "How long");
  for (const [index, seconds] of [0, ...buckets, ...buckets.map((bound) => bound * 1.01), 1e9].entries()) {
    const outcome = index % 3 === 0 ? "ok" : "failed";
    theirs.observe({ outcome }, seconds);
    ours.observe(`outcome="${outcome}"`, seconds);
  }
  expect(ours.text).toBe(await registry.metrics());
});
