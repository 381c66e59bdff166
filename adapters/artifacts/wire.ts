import { lenient, z } from "worldgate/adapter";

/** An ISO time, as milliseconds on the server's clock. */
export const Time = z.string().transform(Date.parse).pipe(z.number());

const listOf = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

/** Skips unreadable entries. Never use it for conditions: a skipped one would make a barred way look open. */
const someOf = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
  listOf(lenient(item)).transform((items) => items.filter((each) => each !== undefined));

const number = lenient(z.number());
const Stack = z.object({ code: z.string(), quantity: z.number() });

const Condition = z.object({ code: z.string(), operator: z.string(), value: z.number() });
export type Condition = z.infer<typeof Condition>;

const Spot = z.object({ map_id: z.int(), layer: z.string(), x: z.int(), y: z.int() });
export type Spot = z.infer<typeof Spot>;

export const Tile = Spot.extend({
  name: lenient(z.string()),
  access: z.object({ type: z.string(), conditions: listOf(Condition) }),
  interactions: z.object({
    // The real map has content with an empty code, which stands for nothing.
    content: lenient(z.object({ type: z.string(), code: z.string().min(1) })),
    transition: Spot.extend({ conditions: listOf(Condition) }).nullish(),
  }),
});
export type Tile = z.infer<typeof Tile>;

export const Player = Spot.extend({ name: z.string().min(1), account: lenient(z.string()) });
export type Player = z.infer<typeof Player>;

/** Other fields are kept: a condition may name any of them. */
export const Sheet = z.looseObject({
  ...Player.shape,
  account: z.string(),
  gold: z.number(),
  hp: number,
  max_hp: number,
  level: number,
  xp: number,
  max_xp: number,
  inventory_max_items: number,
  task: lenient(z.string()),
  task_type: lenient(z.string()),
  task_progress: number,
  task_total: number,
  cooldown_expiration: lenient(z.string()),
  inventory: someOf(Stack),
  effects: lenient(someOf(z.object({ code: z.string() }))),
});
export type Sheet = z.infer<typeof Sheet>;

export const Named = z.object({ name: z.string() });

export const GameEvent = z.object({
  code: z.string(),
  name: lenient(z.string()),
  map: Tile,
  expiration: lenient(z.string()),
});
export type GameEvent = z.infer<typeof GameEvent>;

const Craft = z.object({ skill: z.string(), level: z.number(), items: listOf(Stack), quantity: number });
export type Craft = z.infer<typeof Craft>;

export const Item = z.object({ code: z.string(), type: lenient(z.string()), craft: lenient(Craft) });
export type Item = z.infer<typeof Item>;

const Source = z.object({
  code: z.string(),
  name: lenient(z.string()),
  level: z.number(),
  drops: someOf(z.object({ code: z.string(), rate: z.number() })),
});

export const Resource = Source.extend({ skill: z.string() });
export type Resource = z.infer<typeof Resource>;

export const Monster = Source.extend({ hp: z.number() });
export type Monster = z.infer<typeof Monster>;

export const Raid = z.object({ code: z.string(), monster: z.string() });
export type Raid = z.infer<typeof Raid>;

export const Ware = z.object({
  code: z.string(),
  npc: z.string(),
  currency: z.string(),
  buy_price: number,
  sell_price: number,
});
export type Ware = z.infer<typeof Ware>;

export const LostFight = z.object({ result: z.literal("loss"), opponent: z.string().catch("a monster") });

export const PendingItem = z.object({ id: z.string() });

export const Achievement = z.object({ code: z.string(), completed_at: lenient(z.string()) });

export const StatusReply = z.object({
  data: z.object({ server_time: Time, rate_limits: lenient(z.array(z.unknown())) }),
});

export const Page = z.object({ data: z.array(z.unknown()), pages: lenient(z.number()) });

export const DataReply = z.looseObject({ data: z.union([z.array(z.unknown()), z.looseObject({})]) });

export const ActionReply = z.object({
  data: z.looseObject({
    cooldown: z.object({ started_at: Time, expiration: Time }),
    character: Sheet.optional(),
    characters: someOf(Sheet).optional(),
    receiver_character: lenient(Sheet),
  }),
});
export type ActionData = z.infer<typeof ActionReply>["data"];

export const ErrorReply = z.object({
  error: z.object({
    code: z.int(),
    message: z.string().catch(""),
    data: lenient(z.looseObject({ cooldown: z.unknown().optional() })),
  }),
});
export type GameError = z.infer<typeof ErrorReply>["error"];

export const Frame = z.object({ type: z.string(), data: z.unknown().optional() });

export const LogEntry = z.object({ character: z.string(), cooldown_expiration: lenient(Time) });
