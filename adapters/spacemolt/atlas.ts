import { type EntityInput, parseEach, WorldgateError } from "worldgate/adapter";
import type { Pilot } from "./pilot.js";
import { GalaxyReply, Lane, RouteReply } from "./wire.js";

/** The game's own route to a system, place or base. */
export async function findRoute({ connection }: Pilot, id: string): Promise<RouteReply> {
  const unreachable = (said: string, native?: unknown): WorldgateError => {
    const advice = 'Give an exit, a place in sight, or a system that the command "search_systems" finds.';
    return new WorldgateError("unreachable", `No route leads to ${JSON.stringify(id)}. ${said} ${advice}`, {
      native,
    });
  };
  const reply = await connection.query("spacemolt/find_route", { id }).catch((error: unknown) => {
    throw WorldgateError.is(error, "refused") ? unreachable(error.message, error.extras.native) : error;
  });
  const route = RouteReply.parse(reply);
  if (!route.found) throw unreachable(`SpaceMolt says: ${route.message?.replace(/\.$/, "") ?? "not found"}.`);
  return route;
}

/** The names of the galaxy's systems, fetched when first needed and shared by all avatars. */
export class Atlas {
  private systems: Lane[] | undefined;

  /** The id of the system with this id or name. */
  async systemId(pilot: Pilot, reference: string): Promise<string | undefined> {
    this.systems ??= parseEach(
      pilot.avatar,
      Lane,
      GalaxyReply.parse(await pilot.connection.query("spacemolt/get_map")).systems,
    );
    const wanted = reference.toLowerCase();
    const byId = this.systems.find(({ system_id }) => system_id === reference);
    return (byId ?? this.systems.find(({ name }) => name?.toLowerCase() === wanted))?.system_id;
  }

  /** A system, or a place or base out of sight. What is in sight is left to the views. */
  async findDestination(pilot: Pilot, reference: string): Promise<EntityInput | undefined> {
    const wanted = reference.toLowerCase();
    const seen = [...pilot.avatar.view.all()];
    if (seen.some(({ id, name }) => id === reference || name?.toLowerCase() === wanted)) return undefined;
    const system = await this.systemId(pilot, reference);
    if (system) return { id: system, kind: "zone", type: "system", position: { area: system } };
    return { id: reference, kind: "place", type: "poi" };
  }
}
