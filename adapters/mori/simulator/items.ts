export const DIRT = 2;
export const GEMS = 112;
export const WORLD_LOCK = 242;
export const DIAMOND_LOCK = 1796;

/** The `action_type` of what can be worn. */
export const CLOTHING = 20;

export interface ItemInfo {
  id: number;
  name: string;
  action_type: number;
  collision_type: number;
  /** The part of the body that a piece of clothing covers. */
  clothing_type: number;
}

export const ITEMS: ItemInfo[] = [
  { id: 0, name: "Blank", action_type: 17 },
  { id: DIRT, name: "Dirt", action_type: 17, collision_type: 1 },
  { id: 6, name: "Main Door", action_type: 13 },
  { id: 40, name: "Green Pants", action_type: CLOTHING, clothing_type: 2 },
  { id: 48, name: "Jeans", action_type: CLOTHING, clothing_type: 2 },
  { id: 66, name: "Top Hat", action_type: CLOTHING },
  { id: 102, name: "Wooden Platform", action_type: 14, collision_type: 2 },
  { id: GEMS, name: "Gems", action_type: 4 },
  { id: WORLD_LOCK, name: "World Lock", action_type: 3, collision_type: 1 },
  { id: DIAMOND_LOCK, name: "Diamond Lock", action_type: 3, collision_type: 1 },
].map((item) => ({ collision_type: 0, clothing_type: 0, ...item }));

export function itemOf(id: number): ItemInfo | undefined {
  return ITEMS.find((item) => item.id === id);
}
