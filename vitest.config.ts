import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { configDefaults, defineConfig } from "vitest/config";
import { builtCode } from "./test/support/built-code.js";
import { SlowestFirst } from "./test/support/slowest-first.js";

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  plugins: [builtCode(source("."))],
  // Vite leaves `.cts` files out by default.
  oxc: { include: /\.[cm]?tsx?$/ },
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
    // A worker loads the source once and runs many files, so a test must undo whatever global it changes.
    isolate: false,
    // Tests spend about half of their time waiting on sockets and timers.
    maxWorkers: 2 * availableParallelism(),
    sequence: { sequencer: SlowestFirst },
    globalSetup: "test/support/memory-disk.ts",
    // Ceilings for a loaded machine. Tests wait on conditions, so they end long before.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 20_000, interval: 25 } },
  },
});
