export interface Place {
  id: string;
  name: string;
  type: string;
  position: { x: number; y: number };
  base_id?: string;
}

/** A system as `get_map` lists it. */
export interface MapEntry {
  system_id: string;
  name: string;
  position: { x: number; y: number };
  connections: string[];
}

export interface StarSystem extends MapEntry {
  star: Place;
  station: Place;
  belt: Place;
  /** The system that its wormhole leads to. */
  wormhole?: string;
  /** What a gate charges to enter it. */
  toll?: number;
  /** How much more ore its station will buy. Unlimited if it is left out. */
  demand?: number;
}

const LANES: Record<string, string[]> = {
  Hearth: ["Tinder", "Lantern"],
  Tinder: ["Hearth", "Cinder Reach"],
  Lantern: ["Hearth", "Wick"],
  Wick: ["Lantern", "Cinder Reach"],
  "Cinder Reach": ["Tinder", "Wick", "Far Ember"],
  "Far Ember": ["Cinder Reach"],
  Adrift: [],
};

const idOf = (name: string): string => name.toLowerCase().replaceAll(" ", "_");

const OWN_MAP: MapEntry[] = Object.entries(LANES).map(([name, lanes], index) => ({
  system_id: idOf(name),
  name,
  position: { x: 200 * index, y: 150 * (index % 2) },
  connections: lanes.map(idOf),
}));

export const placesOf = ({ star, station, belt }: StarSystem): Place[] => [star, station, belt];

/** The systems of a map, each given a star, where jumps end, a station and an asteroid belt. */
export class Galaxy {
  readonly systems = new Map<string, StarSystem>();
  /** The first system of the map, where players start. */
  readonly home: StarSystem;

  constructor(map: MapEntry[] = OWN_MAP) {
    for (const { system_id, name, position, connections } of map) {
      const place = (suffix: string, type: string, x: number, y: number): Place => ({
        id: `${system_id}_${suffix.toLowerCase()}`,
        name: `${name} ${suffix}`,
        type,
        position: { x, y },
      });
      this.systems.set(system_id, {
        system_id,
        name,
        position,
        connections: [...connections],
        star: place("Star", "sun", 0, 0),
        station: { ...place("Station", "station", 1, 0), base_id: `${system_id}_base` },
        belt: place("Belt", "asteroid_belt", 4, 4),
      });
    }
    this.home = this.system(map[0]?.system_id ?? "");
  }

  system(id: string): StarSystem {
    const system = this.systems.get(id);
    if (!system) throw new Error(`The map has no system "${id}"`);
    return system;
  }

  /** What the id of a system, a place or a base means. */
  locate(id: string): { system: StarSystem; place?: Place } | undefined {
    for (const system of this.systems.values()) {
      const place = placesOf(system).find((each) => each.id === id || each.base_id === id);
      if (place || system.system_id === id) return { system, place };
    }
    return undefined;
  }

  /** The way with the fewest jumps, both ends included. */
  route(from: StarSystem, to: StarSystem): StarSystem[] | undefined {
    const ways = new Map([[from, [from]]]);
    for (const [system, way] of ways) {
      if (system === to) return way;
      for (const id of [...system.connections, system.wormhole ?? []].flat()) {
        const next = this.system(id);
        if (!ways.has(next)) ways.set(next, [...way, next]);
      }
    }
    return undefined;
  }
}
