import { type Area, parseEach, parseFrame, type WorldContext, WorldgateError } from "worldgate/adapter";
import type { Connection } from "./connection.js";
import type { Avatar, Settings } from "./settings.js";
import { ChartedSystem, GalaxyReply, type Lane, RouteReply } from "./wire.js";

/** The avatar through whose socket the game is asked. */
interface Asker {
  avatar: Avatar;
  connection: Connection;
}

/** The game's own route to a system, place or base. */
export async function findRoute({ connection }: Asker, id: string): Promise<RouteReply> {
  const unreachable = (said: string, native?: unknown): WorldgateError => {
    const advice =
      'The game lists places only to a ship in their system. Move to the system ("search_systems" finds it), then to a place by name or type, such as "station".';
    return new WorldgateError("unreachable", `No route leads to ${JSON.stringify(id)}. ${said} ${advice}`, {
      native,
    });
  };
  const reply = await connection.query("spacemolt/find_route", { id }).catch((error: unknown) => {
    throw WorldgateError.is(error, "refused") ? unreachable(error.message, error.extras.native) : error;
  });
  const route = parseFrame(RouteReply, reply);
  if (!route.found) throw unreachable(`SpaceMolt says: ${route.message?.replace(/\.$/, "") ?? "not found"}.`);
  return route;
}

/** The galaxy's systems, fetched once and shared by all avatars. They are the world's areas. */
export class Atlas {
  /** Empty until `chart` has succeeded. */
  areas: Area[] = [];
  private readonly world: WorldContext<Settings>;
  private systems: Promise<Lane[]> | undefined;

  constructor(world: WorldContext<Settings>) {
    this.world = world;
  }

  /** Fetches the systems once. After a failure, the next call fetches them again. */
  chart(pilot: Asker): Promise<Lane[]> {
    this.systems ??= this.fetch(pilot).catch((error: unknown) => {
      this.systems = undefined;
      throw error;
    });
    return this.systems;
  }

  /** The id of the system with this id or name. */
  async systemId(pilot: Asker, reference: string): Promise<string | undefined> {
    // Try twice: the first attempt may share another avatar's request, and fail for that avatar's reasons.
    const systems = await this.chart(pilot).catch(() => this.chart(pilot));
    const wanted = reference.toLowerCase();
    const byId = systems.find(({ system_id }) => system_id === reference);
    return (byId ?? systems.find(({ name }) => name?.toLowerCase() === wanted))?.system_id;
  }

  private async fetch({ avatar, connection }: Asker): Promise<Lane[]> {
    const reply = parseFrame(GalaxyReply, await connection.query("spacemolt/get_map"));
    const systems = parseEach(avatar, ChartedSystem, reply.systems);
    this.areas = systems.map(({ system_id, name, description, position, connections }) => ({
      id: system_id,
      name,
      description,
      ...position,
      links: connections,
    }));
    this.world.view.setAreas(this.areas);
    return systems;
  }
}
