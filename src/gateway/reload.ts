import { isDeepStrictEqual } from "node:util";
import { type Duty, worldDuty } from "../cluster/duties.js";
import type { Config } from "../config/config.js";
import type { WorldSpec } from "../worlds/spec.js";
import type { Worlds } from "../worlds/worlds.js";

const RESTART_ONLY_KEYS = ["host", "port", "data", "publicUrl", "store", "leaseSeconds"] as const;

/** Returns `next` with the current values of keys that need a restart, and lists those whose change was ignored. */
export function keepRestartOnlyKeys(current: Config, next: Config): { config: Config; ignored: string[] } {
  const ignored = RESTART_ONLY_KEYS.filter((key) => next[key] !== current[key]);
  return { config: { ...next, ...Object.fromEntries(ignored.map((key) => [key, current[key]])) }, ignored };
}

const connectionOf = ({ adapter, settings, timing, proxy }: WorldSpec): unknown => [
  adapter.name,
  settings,
  timing,
  proxy,
];

/** Applies the changes that need no restart, and returns the duties to restart, failed worlds included. */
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
