import { parseEach, type Scope } from "worldgate/adapter";
import { Contact, type Fields, List, type Sections } from "./wire.js";

const MAX_CONTACTS = 2000;
const MAX_EARLY_UPDATES = 100;

/** The feed's lists, with the type of those on each, and where `location` has the same list. */
const GROUPS = [
  { name: "nearby", type: "player", inLocation: "nearby_players" },
  { name: "pirates", type: "pirate", inLocation: "nearby_pirates" },
  { name: "empire_npcs", type: "empire_npc", inLocation: "nearby_empire_npcs" },
  { name: "creatures", type: "creature", inLocation: undefined },
] as const;
type Group = (typeof GROUPS)[number];

export interface Neighbour extends Contact {
  id: string;
  type: Group["type"];
}

const listOf = (value: unknown): unknown[] => List.catch([]).parse(value);

/** Who is at the ship's place. What the observation feed does not carry is taken from the own state. */
export class Feed {
  /** The place that the subscription covers. */
  place: string | undefined;
  private readonly scope: Scope;
  private readonly location: () => Sections["location"];
  private readonly lists = new Map<Group, Map<string, Neighbour>>();
  private early: Fields[] | undefined;

  constructor(scope: Scope, location: () => Sections["location"]) {
    this.scope = scope;
    this.location = location;
  }

  get neighbours(): Neighbour[] {
    return GROUPS.flatMap((group) => [...this.listFor(group).values()]);
  }

  /** The game ends a subscription silently, on any move or disconnect. */
  forget(): void {
    this.place = undefined;
    this.lists.clear();
  }

  async renew(subscribe: () => Promise<Fields>): Promise<void> {
    // An update that shares a message with the baseline is read before the baseline is.
    const early: Fields[] = [];
    this.early = early;
    const baseline = await subscribe().finally(() => {
      this.early = undefined;
    });
    this.forget();
    const here = this.location();
    if (here?.in_transit || baseline.poi_id !== here?.poi_id) return;
    this.place = here?.poi_id;
    for (const group of GROUPS) {
      if (group.name in baseline) this.lists.set(group, this.upsert(new Map(), group, baseline[group.name]));
    }
    for (const update of early) this.update(update);
  }

  update(update: Fields): void {
    if (this.early && this.early.length < MAX_EARLY_UPDATES) this.early.push(update);
    if (this.place === undefined || update.poi_id !== this.place) return;
    for (const group of GROUPS) {
      const changed = update[`${group.name}_changed`];
      const departed = update[`${group.name}_departed`];
      if (!changed && !departed) continue;
      const list = this.listFor(group);
      for (const id of listOf(departed)) list.delete(String(id));
      this.lists.set(group, this.upsert(list, group, changed));
    }
  }

  private listFor(group: Group): Map<string, Neighbour> {
    const fallback = group.inLocation && this.location()?.[group.inLocation];
    return this.lists.get(group) ?? this.upsert(new Map(), group, fallback);
  }

  private upsert(list: Map<string, Neighbour>, { type }: Group, records: unknown): Map<string, Neighbour> {
    for (const contact of parseEach(this.scope, Contact, listOf(records))) {
      const id = contact.player_id ?? contact.pirate_id ?? contact.npc_id ?? contact.creature_id;
      if (id && (list.size < MAX_CONTACTS || list.has(id))) list.set(id, { ...contact, id, type });
    }
    return list;
  }
}
