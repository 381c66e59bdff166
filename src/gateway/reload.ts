import { isDeepStrictEqual } from "node:util";
import type { Config } from "../config/config.js";
import type { WorldSpec } from "../worlds/spec.js";
import type { Grants, Worlds } from "../worlds/worlds.js";

const FIXED_AT_START = ["host", "port", "data", "publicUrl"] as const;

/** The next config with what cannot change while running put back, and the keys that were. */
export function keepFixed(current: Config, next: Config): { config: Config; ignored: string[] } {
  const ignored = FIXED_AT_START.filter((key) => next[key] !== current[key]);
  return { config: { ...next, ...Object.fromEntries(ignored.map((key) => [key, current[key]])) }, ignored };
}

const connectionOf = ({ adapter, settings, timing }: WorldSpec): unknown => [adapter.name, settings, timing];

/** Makes these the running worlds. One that has not changed keeps its connections, unless it had failed. */
export async function configureWorlds(
  worlds: Worlds,
  specs: readonly WorldSpec[],
  findAgent: (id: string) => Grants | undefined,
): Promise<void> {
  const kept = new Set<string>();
  await Promise.all(
    worlds.visibleTo(undefined).map(async (world) => {
      const spec = specs.find(({ id }) => id === world.id);
      const same = spec && isDeepStrictEqual(connectionOf(spec), connectionOf(world.spec));
      if (same && world.presence.status !== "failed") {
        kept.add(world.id);
        return worlds.changeAccounts(world, spec);
      }
      await worlds.suspend(world, "The host changed its configuration");
      if (!spec) worlds.drop(world.id);
    }),
  );
  for (const spec of specs) if (!kept.has(spec.id)) void (await worlds.add(spec, findAgent)).start();
}
