import rcTogether from "../../adapters/rc-together/index.js";
import { startRcSimulator } from "../../adapters/rc-together/simulator/index.js";
import { closing, testGateway } from "./gateway.js";

export function rcSettings({ url, appId, appSecret }, overrides = {}) {
  return { adapter: "rc-together", url, appId, appSecret, moveIntervalMs: 0, ...overrides };
}

/**
 * A gateway on an RC Together simulator, as world `rc`, with the agent `scout`. `prepare` fills the
 * world before the gateway first sees it.
 */
export async function rcWorld({
  simulator = {},
  settings = {},
  config = {},
  seams = {},
  prepare = (_sim) => {},
} = {}) {
  const sim = closing(await startRcSimulator(simulator));
  prepare(sim);
  const gateway = await testGateway(
    [rcTogether],
    { worlds: { rc: rcSettings(sim, settings) }, ...config },
    seams,
  );
  await gateway.worldIs("rc", "online");
  return { sim, gateway, scout: await gateway.agent("scout", { name: "Scout" }) };
}

/** The same, with `scout` joined at (5, 5) as the bot `botId`. */
export async function joinedRcWorld(options = {}) {
  const world = await rcWorld(options);
  const { result } = await world.scout.act("rc", "join", { at: { x: 5, y: 5 } });
  return { ...world, botId: result.avatar.entity };
}
