import { lenient, parseFrame, z } from "worldgate/adapter";

// These name only what we use, so the rest of a state, such as its MAC address, is dropped here.

export const Login = z.object({ token: z.string().min(1) });

export const ItemNames = z.record(z.string(), z.string());

export const Item = z.object({ id: z.int(), collision_type: z.int(), clothing_type: lenient(z.int()) });
export type Item = z.infer<typeof Item>;

export const Summary = z.object({
  id: z.int(),
  username: z.string().catch(""),
  status: z.string(),
  world: z.string(),
  pos_x: z.number(),
  pos_y: z.number(),
  gems: lenient(z.int()),
});
export type Summary = z.infer<typeof Summary>;

export const Player = z.object({
  net_id: z.int(),
  name: z.string(),
  pos_x: z.number(),
  pos_y: z.number(),
  country: lenient(z.string()),
});
export type Player = z.infer<typeof Player>;

export const Dropped = z.object({
  uid: z.int(),
  item_id: z.int(),
  x: z.number(),
  y: z.number(),
  count: z.int(),
});
export type Dropped = z.infer<typeof Dropped>;

export const Held = z.object({
  item_id: z.int(),
  amount: z.int(),
  is_active: z.boolean().catch(false),
  action_type: lenient(z.int()),
});
export type Held = z.infer<typeof Held>;

export const RawState = z.object({
  username: z.string(),
  status: z.string(),
  world_name: z.string(),
  pos_x: z.number(),
  pos_y: z.number(),
  world_width: z.int(),
  world_height: z.int(),
  tiles: z.array(lenient(z.object({ fg_item_id: z.int() }))).catch([]),
  players: z.array(z.unknown()),
  objects: z.array(z.unknown()).catch([]),
  inventory: z.array(z.unknown()),
  inventory_size: lenient(z.int()),
  gems: lenient(z.int()),
  track_info: lenient(z.object({ level: z.int() })),
  console: z.array(z.string().catch("")),
  auto_collect: lenient(z.boolean()),
  collect_radius_tiles: lenient(z.int()),
  collect_blacklist: lenient(z.array(z.int())),
  delays: z.object({ walk_ms: z.number().min(0) }).catch({ walk_ms: 500 }),
});
export type State = Omit<z.infer<typeof RawState>, "inventory"> & { inventory: Held[] };

const from = z.object({ bot_id: z.int() });
const placed = from.extend({ net_id: z.int(), x: z.number(), y: z.number() });

const FeedEvent = z.discriminatedUnion("event", [
  z.object({
    event: z.literal("PlayerSpawn"),
    data: placed.extend({ name: z.string(), country: lenient(z.string()) }),
  }),
  z.object({ event: z.literal("PlayerMove"), data: placed }),
  z.object({ event: z.literal("PlayerLeave"), data: from.extend({ net_id: z.int() }) }),
  z.object({ event: z.literal("Console"), data: from.extend({ message: z.string() }) }),
  z.object({ event: z.literal("BotWorld"), data: from.extend({ world_name: z.string() }) }),
  z.object({ event: z.literal("BotMove"), data: from }),
  z.object({ event: z.literal("BotStatus"), data: from }),
  z.object({ event: z.literal("BotRemoved"), data: from }),
  z.object({ event: z.literal("WorldLoaded"), data: from }),
  z.object({ event: z.literal("InventoryUpdate"), data: from }),
  z.object({ event: z.literal("BotGems"), data: from }),
  z.object({ event: z.literal("BotTrackInfo"), data: from }),
  z.object({ event: z.literal("BotAutoCollect"), data: from }),
  z.object({ event: z.literal("BotDelays"), data: from }),
  z.object({ event: z.literal("ObjectsUpdate"), data: from }),
  z.object({ event: z.literal("TileUpdate"), data: from }),
]);
export type FeedEvent = z.infer<typeof FeedEvent>;

const Frame = z.looseObject({ event: z.string() });
const USED_EVENTS = new Set<string>(FeedEvent.options.map(({ shape }) => shape.event.value));

/** Undefined for an event that we have no use for. Throws for a frame that cannot be read. */
export function readFrame(text: string): FeedEvent | undefined {
  const frame = parseFrame(Frame, JSON.parse(text));
  return USED_EVENTS.has(frame.event) ? parseFrame(FeedEvent, frame) : undefined;
}

/** All that is ever sent to a bot. Mori's own `move` is left out: it jumps twice as far, through walls. */
export type Order =
  | { type: "walk_to"; x: number; y: number }
  | { type: "warp"; name: string; id: "" }
  | { type: "wear" | "unwear"; item_id: number }
  | { type: "drop" | "trash"; item_id: number; count: number }
  | { type: "set_auto_collect"; enabled: boolean }
  | { type: "set_collect_config"; radius_tiles: number; blacklist: number[] }
  | { type: "run_script"; content: string };
