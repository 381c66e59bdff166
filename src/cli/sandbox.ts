import { BUNDLED, SANDBOX_BRIDGES } from "../../adapters/index.js";
import { type Config, parseConfig } from "../config/config.js";
import type { GatewayNode } from "../gateway/node.js";
import { loadAdapter } from "./adapters.js";

export const SANDBOX_STORE_FILE = "sandbox.db";
export const SANDBOX_AGENT = "scout";

const READY_WAIT_MS = 5000;

export interface Sandbox {
  config: Config;
  close(): Promise<void>;
}

/** Starts every bundled world's simulator, and returns the config that points the real adapters at them. */
export async function startSimulators(): Promise<Sandbox> {
  const simulators = await Promise.all(
    Object.entries(BUNDLED).map(async ([adapter, { sandboxId, loadSimulator }]) => ({
      id: sandboxId,
      adapter,
      world: await (await loadSimulator()).startSandbox(),
    })),
  );
  const written = {
    bridges: SANDBOX_BRIDGES,
    logLevel: "warn",
    webhooks: { allow: ["127.0.0.0/8", "::1"] },
    worlds: Object.fromEntries(
      simulators.map(({ id, adapter, world }) => [id, { adapter, ...world.settings }]),
    ),
  };
  const config = await parseConfig(JSON.stringify(written), "sandbox", {}, loadAdapter);
  const worlds = config.worlds.map((spec) => {
    const simulator = simulators.find(({ id }) => id === spec.id)?.world;
    return { ...spec, simulated: true, accountFor: (agent: string) => simulator?.accountFor?.(agent) };
  });
  return {
    config: { ...config, worlds },
    close: async () => void (await Promise.all(simulators.map(({ world }) => world.close()))),
  };
}

/** Makes sure that the sandbox's agent exists, and returns its key once the worlds are up. */
export async function prepareSandbox({ core: { agents, worlds }, vault }: GatewayNode): Promise<string> {
  // Derived rather than stored, so that it is the same on every start and still only its hash is kept.
  const key = `wg_${vault.digest("sandbox agent")}`;
  if (agents.find(SANDBOX_AGENT)) await agents.setKey(SANDBOX_AGENT, key);
  else await agents.create({ id: SANDBOX_AGENT, name: "Scout" }, key);
  await Promise.all(worlds.visibleTo(undefined).map((world) => world.waitWhileConnecting(READY_WAIT_MS)));
  return key;
}
