import { fileURLToPath } from "node:url";
import { configDefaults, defineConfig } from "vitest/config";

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: {
      "worldgate/adapter": source("src/adapter/index.ts"),
      "worldgate/client": source("src/client/index.ts"),
      "worldgate/testing": source("src/testing/index.ts"),
    },
  },
  test: {
    include: ["{src,adapters,test,examples}/**/*.test.{ts,js}"],
    // That one is a package of its own, with its own install and tests.
    exclude: [...configDefaults.exclude, "adapters/minecraft/**"],
    // Most of the time goes to waiting on sockets, so every core gets a worker.
    maxWorkers: "100%",
    // Ceilings for a loaded machine. Tests wait on conditions, so they end long before.
    testTimeout: 30_000,
    hookTimeout: 30_000,
    expect: { poll: { timeout: 10_000, interval: 10 } },
  },
});
