import { isDeepStrictEqual } from "node:util";
import type { EntityInput } from "../../adapter/scope.js";
import { nowIso } from "../../common/clock.js";
import { type Entity, EntityKind, type Position } from "../../model/entity.js";

const KINDS = new Set<string>(EntityKind.options);

const finite = (value: number | undefined): number | undefined =>
  Number.isFinite(value) ? value : undefined;

function copyPosition({ area, x, y, z, place }: Position): Position {
  return { area, x: finite(x), y: finite(y), z: finite(z), place };
}

/** The checked and copied form of what an adapter reported. */
export function toEntity(input: EntityInput, agent: string | undefined): Entity {
  const { id, kind, type, name, position, areas, props } = input;
  if (typeof id !== "string" || id === "" || !KINDS.has(kind) || typeof type !== "string") {
    throw new TypeError(`An entity needs a string id, a string type and a kind of ${[...KINDS].join(", ")}`);
  }
  return {
    id,
    kind,
    type,
    name: name ?? undefined,
    position: position ? copyPosition(position) : undefined,
    areas: areas ? [...new Set(areas)].sort() : undefined,
    agent,
    props: { ...props },
    seenAt: nowIso(),
  };
}

const same = (a: unknown, b: unknown): boolean =>
  a === b || (typeof a === "object" && isDeepStrictEqual(a, b));

/** The names of the fields that differ, apart from the position. A prop is named `props.<key>`. */
export function changedFields(before: Entity, now: Entity): string[] {
  const changed: string[] = [];
  if (before.kind !== now.kind) changed.push("kind");
  if (before.type !== now.type) changed.push("type");
  if (before.name !== now.name) changed.push("name");
  if (!same(before.areas, now.areas)) changed.push("areas");
  if (before.agent !== now.agent) changed.push("agent");
  const [held, props] = [before.props, now.props];
  let unmatched = 0;
  for (const _ in held) unmatched++;
  for (const key in props) {
    const value = held[key];
    if (!same(value, props[key])) changed.push(`props.${key}`);
    else if (value !== undefined) unmatched--;
  }
  if (unmatched === 0) return changed;
  for (const key in held) {
    if (!Object.hasOwn(props, key) && held[key] !== undefined) changed.push(`props.${key}`);
  }
  return changed;
}
