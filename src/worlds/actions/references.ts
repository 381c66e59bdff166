import type { Destination } from "../../adapter/define.js";
import type { EntityInput } from "../../adapter/scope.js";
import type { Entity } from "../../model/entity.js";
import { WorldgateError } from "../../model/errors.js";
import type { Target } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import { toEntity } from "../state/entity-diff.js";

/** The entity that a caller meant by an id or a name. The driver's `lookUp` is asked before the view. */
export async function resolveEntity(
  avatar: Avatar,
  reference: string,
  use: "move" | "speak",
  field: string,
): Promise<EntityInput> {
  const { driver, session } = avatar.requireSession();
  // A whisper for someone who has left must not go to someone with a longer name.
  const wholeWords = field === "to";
  return (
    (await driver.lookUp?.(session, reference, use)) ?? avatar.view.find(reference, field, { wholeWords })
  );
}

/** Like `resolveEntity`, but for `look`. The view is searched first, so that a visible entity needs no connection. */
export async function resolveSeen(avatar: Avatar, reference: string): Promise<Entity> {
  try {
    return avatar.view.find(reference, "entity");
  } catch (error) {
    const found = await resolveEntity(avatar, reference, "move", "entity").catch(() => Promise.reject(error));
    return avatar.view.get(found.id) ?? toEntity(found, undefined);
  }
}

/** An area's id, given its id or its name. An unknown reference is passed on for the adapter to judge. */
export function resolveArea(avatar: Avatar, reference: string | undefined): string | undefined {
  if (reference === undefined) return undefined;
  const { areas } = avatar.view;
  if (areas.some(({ id }) => id === reference)) return reference;
  const [only, another] = areas.filter(({ name }) => name?.toLowerCase() === reference.toLowerCase());
  return only && !another ? only.id : reference;
}

export function toDestination(
  avatar: Avatar,
  { x, y, z, area: named }: Target,
  entity: EntityInput | undefined,
  field: string,
): Destination {
  if (entity) return { entity };
  const area = resolveArea(avatar, named);
  if (x === undefined) return { x, y, area };
  const { view, joined } = avatar;
  const known = view.area(area ?? (joined ? avatar.self.position?.area : view.areas[0]?.id));
  if (!known && y !== undefined) return { x, y, z, area };
  const up = known?.up;
  if (z === undefined && up !== "y") return { x, y, area };
  if (z !== undefined && (up === "y" || (up === "z" && y !== undefined))) return { x, y, z, area };
  const detail = up
    ? `Here ${up} is the height, which may be left out. Give x and ${up === "y" ? "z" : "y"}.`
    : "This area has no height. Give x and y, and no z.";
  throw new WorldgateError("invalid_request", detail, { field: `${field}.z` });
}
