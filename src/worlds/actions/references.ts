import type { Destination } from "../../adapter/define.js";
import type { EntityInput } from "../../adapter/scope.js";
import type { Target } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";

/** The entity that a caller meant by an id or a name. The adapter has the first word. */
export async function resolveEntity(
  avatar: Avatar,
  reference: string,
  use: "move" | "speak",
  field: string,
): Promise<EntityInput> {
  const { driver, session } = avatar.requireBody();
  return (await driver.lookUp?.(session, reference, use)) ?? avatar.sight.find(reference, field);
}

/** An area's id, given its id or its name. What we do not know is left for the adapter to judge. */
export function resolveArea(avatar: Avatar, reference: string | undefined): string | undefined {
  if (reference === undefined) return undefined;
  const { areas } = avatar.sight;
  if (areas.some(({ id }) => id === reference)) return reference;
  const [only, another] = areas.filter(({ name }) => name?.toLowerCase() === reference.toLowerCase());
  return only && !another ? only.id : reference;
}

export function toDestination(
  avatar: Avatar,
  { x, y, area }: Target,
  entity: EntityInput | undefined,
): Destination {
  return entity ? { entity } : { x, y, area: resolveArea(avatar, area) };
}
