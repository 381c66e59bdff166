import type { VNode } from "preact";
import type { Entity } from "../../model/entity.js";
import { appearanceOf, isSomeone, nameOf } from "./appearance.js";
import type { Visit } from "./visit.js";

interface PortraitProps {
  of: Pick<Entity, "id" | "kind" | "name">;
  visit: Visit;
}

export function Portrait({ of, visit }: PortraitProps): VNode {
  const { colour, glyph, pictured } = appearanceOf(visit.mirror.entities.get(of.id) ?? of);
  const background = of.id === visit.avatar?.entity ? "var(--accent)" : colour;
  return (
    <span
      class="portrait"
      data-thing={!isSomeone(of)}
      style={pictured ? {} : { background }}
      aria-hidden="true"
    >
      {glyph}
    </span>
  );
}

/** A line that opens the inspector. */
export function EntityButton({ entity, visit, note }: { entity: Entity; visit: Visit; note: string }): VNode {
  return (
    <button type="button" class="item" onClick={() => visit.select(entity.id)}>
      <Portrait of={entity} visit={visit} />
      <bdi class="clip">{nameOf(entity)}</bdi>
      <small class="clip">{entity.id === visit.avatar?.entity ? "you" : note}</small>
    </button>
  );
}
