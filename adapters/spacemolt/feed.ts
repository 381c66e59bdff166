import { parseEach, parseFrame, type Scope } from "worldgate/adapter";
import { Contact, type Fields, List, type Sections } from "./wire.js";

const MAX_CONTACTS = 2000;
const MAX_EARLY_UPDATES = 100;

/** One of the feed's lists. */
interface Group {
  type: "player" | "pirate" | "empire_npc" | "creature";
  /** The names of the list's fields in a baseline and in an update. */
  baseline: string;
  changed: string;
  departed: string;
  /** Where `location` has the same list. */
  inLocation?: "nearby_players" | "nearby_pirates" | "nearby_empire_npcs";
}

const named = (name: string): Pick<Group, "baseline" | "changed" | "departed"> => ({
  baseline: name,
  changed: `${name}_changed`,
  departed: `${name}_departed`,
});

/** The cloaked ships that an active scan has found. */
const CLOAKED: Group = {
  type: "player",
  baseline: "cloaked_contacts",
  changed: "cloaked_resolved",
  departed: "cloaked_lost",
};

/** Someone on two lists is shown as the later one has it. */
const GROUPS: Group[] = [
  CLOAKED,
  { ...named("nearby"), type: "player", inLocation: "nearby_players" },
  { ...named("pirates"), type: "pirate", inLocation: "nearby_pirates" },
  { ...named("empire_npcs"), type: "empire_npc", inLocation: "nearby_empire_npcs" },
  { ...named("creatures"), type: "creature" },
];

export interface Neighbour extends Contact {
  id: string;
  type: Group["type"];
  cloaked: boolean;
}

const listOf = (value: unknown): unknown[] => parseFrame(List.catch([]), value);

/** Who is at the ship's place. What the observation feed does not carry is taken from the own state. */
export class Feed {
  /** The place that the subscription covers. */
  place: string | undefined;
  private readonly scope: Scope;
  private readonly location: () => Sections["location"];
  private readonly lists = new Map<Group, Map<string, Neighbour>>();
  private signature: boolean | undefined;
  private early: Fields[] | undefined;

  constructor(scope: Scope, location: () => Sections["location"]) {
    this.scope = scope;
    this.location = location;
  }

  get neighbours(): Neighbour[] {
    return [...new Map(GROUPS.flatMap((group) => [...this.listFor(group)])).values()];
  }

  /** Whether the sensors hint at a cloaked ship. */
  get unknownSignature(): boolean {
    return this.signature ?? this.location()?.unknown_signature ?? false;
  }

  /** The game ends a subscription silently, on any move or disconnect. */
  forget(): void {
    this.place = undefined;
    this.signature = undefined;
    this.lists.clear();
  }

  async renew(subscribe: () => Promise<Fields>): Promise<void> {
    // Buffer updates for replay: one in the same socket message as the baseline is handled before it.
    const early: Fields[] = [];
    this.early = early;
    const baseline = await subscribe().finally(() => {
      this.early = undefined;
    });
    this.forget();
    const here = this.location();
    if (here?.in_transit || baseline.poi_id !== here?.poi_id) return;
    this.place = here?.poi_id;
    this.signature = baseline.unknown_signature === true;
    for (const group of GROUPS) {
      if (group.baseline in baseline)
        this.lists.set(group, this.upsert(new Map(), group, baseline[group.baseline]));
    }
    for (const update of early) this.update(update);
  }

  update(update: Fields): void {
    if (this.early && this.early.length < MAX_EARLY_UPDATES) this.early.push(update);
    if (this.place === undefined || update.poi_id !== this.place) return;
    this.signature = update.unknown_signature === true;
    // A scan stops by itself when the fuel runs out, and then no longer says who has left.
    if (!update.active_scan) this.lists.delete(CLOAKED);
    for (const group of GROUPS) {
      const changed = update[group.changed];
      const departed = update[group.departed];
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

  private upsert(list: Map<string, Neighbour>, group: Group, records: unknown): Map<string, Neighbour> {
    const marks = { type: group.type, cloaked: group === CLOAKED };
    for (const contact of parseEach(this.scope, Contact, listOf(records))) {
      const id =
        contact.player_id ?? contact.pirate_id ?? contact.npc_id ?? contact.creature_id ?? contact.target_id;
      if (id && (list.size < MAX_CONTACTS || list.has(id))) list.set(id, { ...contact, ...marks, id });
    }
    return list;
  }
}
