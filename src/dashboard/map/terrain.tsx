import type { VNode } from "preact";
import type { Terrain } from "../../model/terrain.js";
import type { Look } from "../../model/verbs.js";
import { path } from "../api.js";
import { useSession } from "../shell/session.js";
import { useLoad } from "../ui/load.js";
import type { WorldController } from "../world/controller.js";
import { kindOf } from "./ground.js";

/** The most that the gateway gives. */
const RADIUS = 32;
/** Terrain makes no events. It is loaded again after about this many cells of travel, or this long. */
const STRIDE = 8;
const REFRESH_MS = 5000;
const NO_TERRAIN_MS = 15_000;

/** The ground around the avatar, if it is in this area and the world has any. */
export function useTerrain({ world, self }: WorldController, area: string): Terrain | undefined {
  const { client, me } = useSession();
  const { area: here, x = 0, y = 0, z = 0 } = self?.position ?? {};
  const route = path`/v1/worlds/${world.id}/look`;
  const query = { terrain: true, radius: RADIUS, limit: 1 };
  const { value: look } = useLoad<Look | undefined>(
    async (signal) => (here === area ? client(me?.id).request("GET", route, { query, signal }) : undefined),
    [area, here, ...[x, y, z].map((along) => Math.round(along / STRIDE))],
    (seen) => (seen?.terrain ? REFRESH_MS : NO_TERRAIN_MS),
  );
  return look?.self.position?.area === area ? look.terrain : undefined;
}

export function Legend({ terrain }: { terrain: Terrain }): VNode | null {
  const known = Object.entries(terrain.legend).filter(([symbol]) => kindOf(symbol));
  if (known.length === 0) return null;
  return (
    <ul class="legend float" aria-label="Terrain">
      {known.map(([symbol, meaning]) => (
        <li key={symbol}>
          <span style={{ background: `var(--ground-${kindOf(symbol)})` }} />
          {meaning}
        </li>
      ))}
    </ul>
  );
}
