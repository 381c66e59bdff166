import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const built = (path: string): string => fileURLToPath(new URL(`../../dist/src/${path}`, import.meta.url));

// A worker thread runs only JavaScript, so these tests use the built adapter and the built gateway.
export default defineConfig({
  resolve: {
    alias: { "worldgate/adapter": built("adapter/index.js"), "worldgate/testing": built("testing/index.js") },
  },
  test: {
    include: ["test/*.test.ts"],
    maxWorkers: "100%",
    // Ceilings for a loaded machine. Tests wait on conditions, so they end long before.
    testTimeout: 90_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 15_000, interval: 25 } },
  },
});
