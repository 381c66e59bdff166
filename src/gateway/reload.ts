import { isDeepStrictEqual } from "node:util";
import { type Duty, worldDuty } from "../cluster/duties.js";
import type { Config } from "../config/config.js";
import type { WorldSpec } from "../worlds/spec.js";
import type { Worlds } from "../worlds/worlds.js";

const FIXED_AT_START = ["host", "port", "data", "publicUrl", "store", "leaseSeconds"] as const;

/** The next config with what cannot change while running put back, and the keys that were. */
export function keepFixed(current: Config, next: Config): { config: Config; ignored: string[] } {
  const ignored = FIXED_AT_START.filter((key) => next[key] !== current[key]);
  return { config: { ...next, ...Object.fromEntries(ignored.map((key) => [key, current[key]])) }, ignored };
}

const connectionOf = ({ adapter, settings, timing, proxy }: WorldSpec): unknown => [
  adapter.name,
  settings,
  timing,
  proxy,
];

/** Takes up what needs no restart, and returns the duties that do. A world that had failed is among them. */
export function applyChanges(worlds: Worlds, before: Config, next: Config): Duty[] {
  const changed: Duty[] = ["chores:all"];
  for (const world of worlds.visibleTo(undefined)) {
    const spec = next.worlds.find(({ id }) => id === world.id);
    const same = spec && isDeepStrictEqual(connectionOf(spec), connectionOf(world.spec));
    if (same && world.state.status !== "failed") worlds.changeAccounts(world, spec);
    else if (world.running) changed.push(worldDuty(world.id));
    else worlds.drop(world.id);
  }
  worlds.list(next.worlds);
  for (const bridge of before.bridges) {
    if (!next.bridges.some((spec) => isDeepStrictEqual(spec, bridge))) changed.push(`bridge:${bridge.id}`);
  }
  return changed;
}
