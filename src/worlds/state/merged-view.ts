import { Smallest } from "../../common/smallest.js";
import {
  type Area,
  type Entity,
  type EntityKind,
  type Exit,
  isBeing,
  type Position,
} from "../../model/entity.js";
import { WorldgateError } from "../../model/errors.js";
import type { Speech } from "../../model/event.js";
import { nearestWord } from "../../model/nearest-word.js";
import { areasOf } from "./entity-table.js";
import type { SpeechRef } from "./speech-index.js";
import type { LiveView } from "./view.js";

const FIRST_SEARCH_RADIUS = 4;
const MAX_NAMES_COMPARED = 2000;
const MAX_SUGGESTED_LENGTH = 200;

export interface Sighting {
  entity: Entity;
  /** Infinity where either side has no coordinates. */
  distance: number;
}

export interface NearQuery {
  /** The centre of the search. Without it, every entity matches. */
  from: Position | undefined;
  radius?: number | undefined;
  kinds?: readonly EntityKind[] | undefined;
  /** In lower case. */
  type?: string | undefined;
  /** The id of an entity to leave out, usually the avatar that is looking. */
  except?: string | undefined;
}

/** The fields of a sighting that `byNearness` sorts by. */
export interface Ranked {
  entity: Pick<Entity, "id" | "kind">;
  distance: number;
}

/** Nearest first; then beings before things; then by id, so that the order is stable. */
export function byNearness(a: Ranked, b: Ranked): number {
  if (a.distance !== b.distance) return a.distance < b.distance ? -1 : 1;
  if (a.entity.id === b.entity.id) return 0;
  return Number(isBeing(b.entity)) - Number(isBeing(a.entity)) || (a.entity.id < b.entity.id ? -1 : 1);
}

/** What one reader can see: its private view, if it has one, laid over the shared view. */
export class MergedView {
  private readonly shared: LiveView;
  private readonly own: LiveView | undefined;
  private readonly views: LiveView[];

  constructor(shared: LiveView, own?: LiveView) {
    this.shared = shared;
    this.own = own;
    this.views = own ? [own, shared] : [shared];
  }

  get(id: string): Entity | undefined {
    return this.own?.get(id) ?? this.shared.get(id);
  }

  all(): Entity[] {
    const shared = [...this.shared.all()];
    const own = [...(this.own?.all() ?? [])];
    return own.length === 0 ? shared : own.concat(shared.filter(({ id }) => !this.own?.get(id)));
  }

  /** The entities that have a name, which in most worlds are few. */
  named(): Entity[] {
    const ids = new Set(this.views.flatMap(({ entities }) => [...entities.named]));
    return [...ids].flatMap((id) => this.get(id) ?? []);
  }

  get areas(): Area[] {
    const areas = [...this.shared.areas, ...(this.own?.areas ?? [])];
    return [...new Map(areas.map((area) => [area.id, area])).values()];
  }

  area(id: string | undefined): Area | undefined {
    const withId = (area: Area): boolean => area.id === id;
    return this.own?.areas.find(withId) ?? this.shared.areas.find(withId);
  }

  get exits(): Exit[] {
    return this.views.flatMap((view) => view.exits);
  }

  /** Oldest first. */
  get speech(): Speech[] {
    const [shared, own = []] = [this.shared.speech.recent, this.own?.speech.recent];
    const recent = own.length === 0 ? shared : shared.concat(own).sort((a, b) => a.order - b.order);
    return recent.map(({ speech }) => speech);
  }

  /** The speaker and place of the speech with this id, if the speech index still has it. */
  recall(speechId: string | undefined): SpeechRef | undefined {
    if (speechId === undefined) return undefined;
    return this.own?.speech.index.get(speechId) ?? this.shared.speech.index.get(speechId);
  }

  /**
   * The entity with this id, or else the only one whose name is or starts with `reference`. `field` is named in
   * errors. With `wholeWords`, "Ann" can mean Ann Lee but not Anna.
   */
  find(reference: string, field: string, { wholeWords = false } = {}): Entity {
    const exact = this.get(reference);
    if (exact) return exact;
    const wanted = reference.replace(/^@/, "").toLowerCase();
    const candidates = this.named();
    const starting = candidates.filter(({ name }) => wanted !== "" && name?.toLowerCase().startsWith(wanted));
    const followedBy = (rest: RegExp): Entity[] =>
      starting.filter(({ name = "" }) => rest.test(name.toLowerCase().slice(wanted.length)));
    const named =
      [followedBy(/^$/), followedBy(/^\s/), wholeWords ? [] : starting].find(({ length }) => length > 0) ??
      [];
    if (named.length === 1 && named[0]) return named[0];

    const quoted = JSON.stringify(reference);
    if (named.length > 1) {
      const ids = named.slice(0, 10).map(({ id, type, name = "" }) => {
        const longer =
          name.length > wanted.length ? ` ${JSON.stringify(name.slice(0, MAX_SUGGESTED_LENGTH))}` : "";
        return `${JSON.stringify(id)} (${type}${longer})`;
      });
      const detail = `${named.length} entities are called ${quoted}. Use an id: ${ids.join(", ")}.`;
      throw new WorldgateError("invalid_request", detail, { field });
    }
    const names = candidates
      .flatMap(({ name }) => (name && name.length <= MAX_SUGGESTED_LENGTH ? name : []))
      .slice(0, MAX_NAMES_COMPARED);
    const nearest = nearestWord(reference, names);
    const advice = nearest ? `Did you mean ${JSON.stringify(nearest)}?` : "Look to see who and what is here.";
    throw new WorldgateError("not_found", `Nothing here has the id or name ${quoted}. ${advice}`, { field });
  }

  /** Up to `limit` entities, nearest first. Those without coordinates come last, whatever the radius. */
  nearest(query: NearQuery, limit: number): Sighting[] {
    const radius = query.radius ?? Infinity;
    let found: Sighting[] = [];
    const collect = (entity: Entity, distance: number): void => void found.push({ entity, distance });
    // Search in widening circles, so that the cost depends on the local density and not on the size of the world.
    for (let reach = Math.min(FIRST_SEARCH_RADIUS, radius); ; ) {
      found = [];
      const exhausted = this.visitPlaced(query, reach, collect);
      if (exhausted || found.length >= limit || reach === radius) break;
      // Estimate the radius that holds `limit` entities, assuming the same density further out.
      reach = Math.min(reach * Math.min(3, 1.1 * Math.sqrt(limit / found.length)), radius);
    }
    this.visitUnplaced(query, collect);
    const nearest = new Smallest<Sighting>(limit, byNearness);
    for (const sighting of found) nearest.offer(sighting);
    return nearest.items();
  }

  /** Visits all that `nearest` would find without a limit, in no order. */
  visit(query: NearQuery, visit: Visitor): void {
    this.visitPlaced(query, query.radius ?? Infinity, visit);
    this.visitUnplaced(query, visit);
  }

  /** How many `nearest` would find without a limit. */
  count(query: NearQuery): number {
    const { from, radius, kinds, except } = query;
    let total = 0;
    if (from === undefined || radius !== undefined || query.type !== undefined) {
      this.visit(query, () => total++);
      return total;
    }
    const counts = (entity: Entity | undefined): boolean =>
      entity !== undefined && areasOf(entity).includes(from.area) && (!kinds || kinds.includes(entity.kind));
    for (const view of this.views) {
      for (const index of view.entities.indexes(from.area, kinds)) total += index.size;
    }
    for (const entity of this.own?.all() ?? []) if (counts(this.shared.get(entity.id))) total--;
    return except !== undefined && counts(this.get(except)) ? total - 1 : total;
  }

  private shows(view: LiveView, entity: Entity, { except, type }: NearQuery): boolean {
    if (type !== undefined && entity.type.toLowerCase() !== type) return false;
    return entity.id !== except && (view === this.own || !this.own?.get(entity.id));
  }

  /** Returns whether nothing lies beyond `reach`. */
  private visitPlaced(query: NearQuery, reach: number, visit: Visitor): boolean {
    const { from, kinds } = query;
    if (from?.x === undefined || from.y === undefined) return true;
    let exhausted = true;
    for (const view of this.views) {
      for (const index of view.entities.indexes(from.area, kinds)) {
        const all = index.within({ x: from.x, y: from.y, z: from.z }, reach, (entity, distance) => {
          if (this.shows(view, entity, query)) visit(entity, distance);
        });
        exhausted &&= all;
      }
    }
    return exhausted;
  }

  /** Visits the entities with no measurable distance. They count as 0 away in the reader's place, and else Infinity. */
  private visitUnplaced(query: NearQuery, visit: Visitor): void {
    const { from, kinds } = query;
    for (const view of this.views) {
      const offer = (entity: Entity): void => {
        const together = from?.place !== undefined && entity.position?.place === from.place;
        if (this.shows(view, entity, query)) visit(entity, together ? 0 : Infinity);
      };
      if (!from) {
        for (const entity of view.all()) if (!kinds || kinds.includes(entity.kind)) offer(entity);
        continue;
      }
      for (const index of view.entities.indexes(from.area, kinds)) {
        if (from.x === undefined || from.y === undefined) index.within({ x: 0, y: 0 }, Infinity, offer);
        for (const entity of index.unplaced.values()) offer(entity);
      }
    }
  }
}

type Visitor = (entity: Entity, distance: number) => void;
