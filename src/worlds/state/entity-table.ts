import type { Entity, EntityKind } from "../../model/entity.js";
import { SpatialIndex } from "./spatial-index.js";

/** Every area that an entity counts as being in. */
export function areasOf({ position, areas }: Pick<Entity, "position" | "areas">): readonly string[] {
  if (!position) return areas ?? [];
  if (!areas) return [position.area];
  return areas.includes(position.area) ? areas : [position.area, ...areas];
}

/** Entities by id, and indexed by area and kind, so that a search for people does not scan every wall. */
export class EntityTable {
  readonly byId = new Map<string, Entity>();
  /** The ids of the entities that have a name. */
  readonly named = new Set<string>();
  private readonly byArea = new Map<string, Map<EntityKind, SpatialIndex>>();

  /** `before` is the entity now stored under the same id, if there is one. */
  set(entity: Entity, before: Entity | undefined): void {
    this.byId.set(entity.id, entity);
    if (entity.name !== undefined && before?.name === undefined) this.named.add(entity.id);
    else if (entity.name === undefined && before?.name !== undefined) this.named.delete(entity.id);
    const index = before && this.onlyIndexOf(before);
    if (index && index === this.onlyIndexOf(entity)) {
      index.replace(before, entity);
      return;
    }
    if (before) this.unindex(before);
    for (const area of areasOf(entity)) {
      const kinds = this.byArea.get(area) ?? new Map<EntityKind, SpatialIndex>();
      const index = kinds.get(entity.kind) ?? new SpatialIndex(area);
      this.byArea.set(area, kinds.set(entity.kind, index));
      index.add(entity);
    }
  }

  delete(entity: Entity): void {
    this.byId.delete(entity.id);
    this.named.delete(entity.id);
    this.unindex(entity);
  }

  indexes(area: string, kinds?: readonly EntityKind[]): SpatialIndex[] {
    const held = this.byArea.get(area) ?? [];
    return [...held].filter(([kind]) => !kinds || kinds.includes(kind)).map(([, index]) => index);
  }

  private onlyIndexOf({ position, areas, kind }: Entity): SpatialIndex | undefined {
    return position && !areas ? this.byArea.get(position.area)?.get(kind) : undefined;
  }

  private unindex(entity: Entity): void {
    for (const area of areasOf(entity)) {
      const kinds = this.byArea.get(area);
      const index = kinds?.get(entity.kind);
      index?.delete(entity);
      if (index?.size === 0) kinds?.delete(entity.kind);
      if (kinds?.size === 0) this.byArea.delete(area);
    }
  }
}
