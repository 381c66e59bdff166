import { z } from "zod";

export const Position = z.object({
  area: z.string(),
  x: z.number().optional(),
  y: z.number().optional(),
  z: z.number().optional().describe("Only in an area that has height"),
  place: z.string().optional().describe("The id of a place entity, such as a station"),
});
export type Position = z.infer<typeof Position>;

export const EntityKind = z.enum(["person", "bot", "npc", "object", "place", "zone"]);
export type EntityKind = z.infer<typeof EntityKind>;

export const Entity = z.object({
  id: z.string(),
  kind: EntityKind,
  type: z.string().describe("The world's own word for it"),
  name: z.string().optional(),
  position: Position.optional(),
  areas: z.array(z.string()).optional().describe("Its rooms, where one can be in several at once"),
  agent: z.string().optional().describe("Set on the avatars of this gateway's agents"),
  props: z.record(z.string(), z.unknown()),
  seenAt: z.string().describe("When the world last reported it"),
});
export type Entity = z.infer<typeof Entity>;

export const Area = z.object({
  id: z.string(),
  name: z.string().optional(),
  description: z.string().optional(),
  up: z.enum(["y", "z"]).optional().describe("The axis of height, in an area that has one"),
  width: z.number().optional().describe("Columns of a grid that starts at x = 0"),
  height: z.number().optional().describe("Rows of a grid that starts at y = 0"),
  x: z.number().optional().describe("Where it lies on a chart of all areas, such as a galaxy"),
  y: z.number().optional(),
  links: z.array(z.string()).optional().describe("The ids of the areas that it leads to"),
});
export type Area = z.infer<typeof Area>;

export const Exit = z.object({
  area: z.string().describe("Where it leads: move with {to: {area}}"),
  name: z.string().optional(),
  at: Position.optional().describe("Where it starts"),
});
export type Exit = z.infer<typeof Exit>;

/** Whether an entity is a person, a bot or an NPC. */
export function isBeing(entity: Pick<Entity, "kind">): boolean {
  return entity.kind === "person" || entity.kind === "bot" || entity.kind === "npc";
}

export function samePosition(a: Position | undefined, b: Position | undefined): boolean {
  return a?.area === b?.area && a?.x === b?.x && a?.y === b?.y && a?.z === b?.z && a?.place === b?.place;
}
