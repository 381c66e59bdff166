import type { Adapter } from "worldgate/adapter";
import type { SandboxWorld } from "./simulation/sandbox.js";

export interface BundledAdapter {
  /** Its world's id in the sandbox. */
  sandboxId: string;
  load(): Promise<{ default: Adapter }>;
  loadSimulator(): Promise<{ startSandbox(): Promise<SandboxWorld> }>;
}

/** The adapters that ship with Worldgate, by name. Each is loaded only when it is used. */
export const BUNDLED: Readonly<Record<string, BundledAdapter>> = {
  "rc-together": {
    sandboxId: "rc",
    load: () => import("./rc-together/index.js"),
    loadSimulator: () => import("./rc-together/simulator/index.js"),
  },
  mesh: {
    sandboxId: "mesh",
    load: () => import("./mesh/index.js"),
    loadSimulator: () => import("./mesh/simulator/index.js"),
  },
  "sim-agent": {
    sandboxId: "city",
    load: () => import("./sim-agent/index.js"),
    loadSimulator: () => import("./sim-agent/simulator/index.js"),
  },
  wave: {
    sandboxId: "wave",
    load: () => import("./wave/index.js"),
    loadSimulator: () => import("./wave/simulator/index.js"),
  },
  spacemolt: {
    sandboxId: "space",
    load: () => import("./spacemolt/index.js"),
    loadSimulator: () => import("./spacemolt/simulator/index.js"),
  },
  artifacts: {
    sandboxId: "mmo",
    load: () => import("./artifacts/index.js"),
    loadSimulator: () => import("./artifacts/simulator/index.js"),
  },
  mori: {
    sandboxId: "mori",
    load: () => import("./mori/index.js"),
    loadSimulator: () => import("./mori/simulator/index.js"),
  },
};

/** The sandbox's `bridges`, as a config file would have them. */
export const SANDBOX_BRIDGES = { lobby: { ends: [{ world: "rc" }, { world: "mesh", area: "general" }] } };
