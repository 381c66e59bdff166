import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Entity } from "../../model/entity.js";
import { Empty, Search } from "../ui/parts.js";
import { isSomeone } from "./appearance.js";
import type { WorldController } from "./controller.js";
import { EntityButton } from "./portrait.js";

const MAX_SHOWN = 100;

export function EntitiesPanel({ controller }: { controller: WorldController }): VNode {
  const [search, setSearch] = useState("");
  const wanted = search.trim().toLowerCase();
  const beings: Entity[] = [];
  const things: Entity[] = [];
  for (const entity of controller.mirror.entities.values()) {
    const fits = !wanted || `${entity.name ?? ""} ${entity.type} ${entity.id}`.toLowerCase().includes(wanted);
    if (fits) (isSomeone(entity) ? beings : things).push(entity);
  }
  const found = beings.concat(things);
  return (
    <>
      <Search label="Search entities" value={search} onChange={setSearch} />
      <div class="scroll">
        {found.length === 0 && (
          <Empty icon="search" title={wanted ? "Nothing matches" : "Nothing in sight"} />
        )}
        {found.slice(0, MAX_SHOWN).map((entity) => (
          <EntityButton key={entity.id} entity={entity} controller={controller} note={entity.kind} />
        ))}
      </div>
      {found.length > MAX_SHOWN && (
        <small>
          Showing {MAX_SHOWN} of {found.length.toLocaleString()}. Search to find the others.
        </small>
      )}
    </>
  );
}
