import { lenient, safeParseFrame, z } from "worldgate/adapter";

/** The game writes "none" as a missing field, as null and as "". */
const text = lenient(z.string().min(1));
const number = lenient(z.number());
const flag = lenient(z.boolean());

export const Fields = z.record(z.string(), z.unknown());
export type Fields = z.infer<typeof Fields>;

export const List = z.array(z.unknown());

export const Frame = z.object({ type: z.string(), payload: Fields.catch({}), request_id: text });
export type Frame = z.infer<typeof Frame>;

export const Welcome = z.object({
  version: text,
  tick_rate: lenient(z.number().positive()),
  server_time: number,
});

export const Registered = z.object({ password: z.string().min(1) });

const Pending = z.object({ pending: z.literal(true) });
/** Older servers put the flag under `details`. */
export const Ack = z.object({ structuredContent: z.union([Pending, z.object({ details: Pending })]) });

export const Failure = z.object({
  code: z.string().catch("error"),
  message: z.string().catch("No reason was given"),
  details: lenient(z.object({ retry_after: number })),
  wait_seconds: number,
});

/** A list without the items that cannot be read. */
function readable<Item>(item: z.ZodType<Item>): z.ZodCatch<z.ZodOptional<z.ZodType<Item[]>>> {
  return lenient(List.transform((items) => items.flatMap((each) => safeParseFrame(item, each).data ?? [])));
}

const Stack = z.object({ item_id: z.string(), item_name: text, quantity: z.number() });
/** One unreadable item makes the whole list unreadable, since a partial list would misstate an offer. */
const Goods = lenient(z.array(Stack));

/** The sections of `get_status`, and of a delta, that the adapter uses. */
export const Sections = z.object({
  player: lenient(
    z.object({ id: z.string(), username: text, credits: number, empire: text, is_cloaked: flag }),
  ),
  ship: lenient(
    z.object({
      class_id: text,
      fuel: number,
      max_fuel: number,
      hull: number,
      max_hull: number,
      shield: number,
      max_shield: number,
      speed: number,
      cargo_used: number,
      cargo_capacity: number,
    }),
  ),
  cargo: readable(Stack),
  queue: lenient(z.object({ has_pending: flag })),
  location: lenient(
    z.object({
      system_id: text,
      system_name: text,
      poi_id: text,
      docked_at: text,
      security_status: text,
      connections: readable(z.string()),
      resources: readable(z.object({ item_id: z.string() })),
      unknown_signature: flag,
      nearby_players: lenient(List),
      nearby_pirates: lenient(List),
      nearby_empire_npcs: lenient(List),
      in_transit: flag,
      transit_dest_poi_id: text,
      transit_dest_system_id: text,
    }),
  ),
});
export type Sections = z.infer<typeof Sections>;

export const Poi = z.object({
  id: z.string(),
  name: text,
  type: z.string().catch("poi"),
  position: lenient(z.object({ x: z.number(), y: z.number() })),
  base_id: text,
  base_name: text,
});
export type Poi = z.infer<typeof Poi>;

export const Lane = z.object({ system_id: z.string(), name: text });
export type Lane = z.infer<typeof Lane>;

/** It has no `system` in transit. */
export const SystemReply = z.object({
  system: z
    .object({
      id: z.string(),
      name: text,
      description: text,
      security_status: text,
      pois: List.catch([]),
      connections: List.catch([]),
    })
    .optional(),
});

export const ChartedSystem = Lane.extend({
  description: text,
  position: Poi.shape.position,
  connections: readable(z.string()),
});

export const GalaxyReply = z.object({ systems: List });

/** A player, pirate, patrol or creature, or what a scan shows of a cloaked ship. */
export const Contact = z.object({
  player_id: text,
  pirate_id: text,
  npc_id: text,
  creature_id: text,
  target_id: text,
  username: text,
  name: text,
  ship_class: text,
  faction_tag: text,
  role: text,
  tier: text,
  species: text,
  hull: number,
  is_boss: flag,
  in_combat: flag,
  docked: flag,
  offline: flag,
});
export type Contact = z.infer<typeof Contact>;

export const Chat = z.object({
  id: z.string().min(1),
  content: z.string(),
  channel: text,
  sender_id: text,
  sender: text,
  system_id: text,
  timestamp: text,
  timestamp_utc: text,
  empire_official: flag,
});
export type Chat = z.infer<typeof Chat>;

/** The fields of every `battle_*` push that say whom it concerns. */
export const BattleNews = z.object({
  battle_id: text,
  reason: text,
  player_id: text,
  target_id: text,
  attacker_id: text,
  attacker_name: text,
  participants: readable(z.object({ player_id: text, survived: flag })),
});

/** The fields of other pushes that go into a notice's text. */
export const News = z.object({
  message: text,
  killer: text,
  killer_name: text,
  respawn_base: text,
  victim: text,
  wreck_id: text,
  pirate_name: text,
  credits_earned: number,
  leader_name: text,
  owner_id: text,
  attacker_name: text,
  base_name: text,
  ship_name: text,
  drone_type: text,
  jobs: readable(z.object({ recipe: z.string(), venue: text, completed: flag })),
});
export type News = z.infer<typeof News>;

export const Yield = z.object({
  resource_id: text,
  quantity: number,
  remaining: number,
  remaining_display: text,
  drone_id: text,
});

/** What has waited for the player, in `logged_in`. */
export const Waiting = z.object({
  recent_chat: List.catch([]),
  pending_trades: List.catch([]),
  unread_chat: lenient(z.object({ private: number })),
});

export const ChatReply = z.object({ warning: text }).catch({});

/** A push has `trade_id`, and the list that comes with a login has `id`. */
export const TradeOffer = z.object({
  trade_id: text,
  id: text,
  offerer_id: z.string(),
  offerer_name: text,
  offer_credits: number,
  offer_items: Goods,
  request_credits: number,
  request_items: Goods,
});
export type TradeOffer = z.infer<typeof TradeOffer>;

const Step = z.object({ system_id: z.string(), via_wormhole: flag, entrance_poi: text, gate_toll: number });

export const RouteReply = z.object({
  found: z.boolean(),
  message: text,
  route: z.array(Step).nullish(),
  target_poi: text,
  target_poi_name: text,
  fuel_per_jump: number,
  estimated_fuel: number,
  fuel_available: number,
});
export type RouteReply = z.infer<typeof RouteReply>;

export const OpenApi = z.object({ paths: Fields });

export const PathItem = z.object({
  post: z.object({
    summary: text,
    description: text,
    "x-is-mutation": flag,
    requestBody: lenient(
      z.object({ content: z.object({ "application/json": z.object({ schema: Fields }) }) }),
    ),
  }),
});

export const CommandList = z.object({ actions: List });
export const ListedCommand = z.object({ tool: z.string(), action: text, description: text });
