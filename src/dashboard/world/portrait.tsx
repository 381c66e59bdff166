import type { VNode } from "preact";
import type { Entity } from "../../model/entity.js";
import { appearanceOf, isSomeone, nameOf } from "./appearance.js";
import type { WorldController } from "./controller.js";

interface PortraitProps {
  of: Pick<Entity, "id" | "kind" | "name">;
  controller: WorldController;
}

export function Portrait({ of, controller }: PortraitProps): VNode {
  const { colour, glyph, pictured } = appearanceOf(controller.mirror.entities.get(of.id) ?? of);
  const background = of.id === controller.avatar?.entity ? "var(--accent)" : colour;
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
export function EntityButton({
  entity,
  controller,
  note,
}: {
  entity: Entity;
  controller: WorldController;
  note: string;
}): VNode {
  return (
    <button type="button" class="item" onClick={() => controller.select(entity.id)}>
      <Portrait of={entity} controller={controller} />
      <bdi class="clip">{nameOf(entity)}</bdi>
      <small class="clip">{entity.id === controller.avatar?.entity ? "you" : note}</small>
    </button>
  );
}
