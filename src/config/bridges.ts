import { BridgeEntry, type BridgeSpec, toBridgeSpec } from "../model/bridge.js";
import { suggest } from "../model/nearest-word.js";
import type { WorldSpec } from "../worlds/spec.js";
import type { ConfigSource } from "./source.js";

/** Reads one bridge. `worlds` maps each world id in the file to its spec, or to undefined if its entry is invalid. */
export function readBridge(
  source: ConfigSource,
  id: string,
  written: unknown,
  worlds: ReadonlyMap<string, WorldSpec | undefined>,
): BridgeSpec | undefined {
  const entry = source.check(BridgeEntry, written, ["bridges", id]);
  if (!entry) return undefined;
  for (const [place, { world, area, account }] of entry.ends.entries()) {
    const at = ["bridges", id, "ends", place];
    const schema = worlds.get(world)?.adapter.account;
    if (!worlds.has(world)) {
      source.report(
        [...at, "world"],
        `names no configured world. ${suggest(world, [...worlds.keys()], "worlds")}`,
      );
    } else if (schema) {
      source.check(schema, account, [...at, "account"]);
    } else if (account !== undefined && worlds.get(world)) {
      source.report([...at, "account"], "is not used in this world");
    }
    const overlaps = entry.ends
      .slice(0, place)
      .some((other) => other.world === world && (!area || !other.area || area === other.area));
    if (overlaps) source.report(at, "shares a world with another end, so each needs an area of its own");
  }
  return toBridgeSpec(id, entry);
}

/** The world, with the accounts of the bridges' avatars beside those of its agents. */
export function withBridgeAccounts(world: WorldSpec, bridges: readonly BridgeSpec[]): WorldSpec {
  const ends = bridges.flatMap(({ ends }) => ends).filter((end) => end.world === world.id);
  return {
    ...world,
    accountFor: (agent) => ends.find((end) => end.agent === agent)?.account ?? world.accountFor?.(agent),
  };
}
