import { type Command, z } from "worldgate/adapter";

const Coordinate = z.int().min(-30_000_000).max(30_000_000);
const point = { x: Coordinate, y: z.int().min(-2048).max(2048), z: Coordinate };
const Point = z.strictObject(point);
const Name = z.string().min(1).max(100);
const Item = Name.describe("The game's name for it, such as oak_log");
const Block = Name.describe("The game's name for it, or the end of several names, such as log or ore");
const Target = Name.describe("An id, a player's name, or a type such as zombie for the nearest");
const count = (max: number, usual: number): z.ZodDefault<z.ZodInt> => z.int().min(1).max(max).default(usual);
const spend = z.boolean().default(false).describe("Dig and build to get there");

/** Each command but for `run`, which is the worker's. Those that are not read-only may walk. */
export const COMMANDS = {
  find_blocks: {
    description: "List the nearest blocks of a kind. Without `block`, list which kinds are near.",
    input: z.strictObject({ block: Block.optional(), radius: count(64, 32), count: count(50, 10) }),
    readOnly: true,
  },
  block_at: {
    description: "Say which block is at a point, and whether you can harvest it.",
    input: Point,
    readOnly: true,
  },
  heights: {
    description: "Give the height at which you would stand on each column around you, for hills and pits.",
    input: z.strictObject({ radius: count(12, 5) }),
    readOnly: true,
  },
  recipe: {
    description: "Say what crafting an item takes, and what you are missing.",
    input: z.strictObject({ item: Item, count: count(256, 1) }),
    readOnly: true,
  },
  dig: {
    description: "Walk to a block and break it with your best tool. To gather, use collect.",
    input: z.strictObject({ ...point, spend }),
  },
  collect: {
    description: "Find, dig and pick up several blocks of a kind. Buried ones need `spend`.",
    input: z.strictObject({ block: Block, count: count(64, 1), radius: count(64, 32), spend }),
  },
  place: {
    description: "Walk to an empty point that touches a solid block, and put a block there.",
    input: z.strictObject({ item: Item, ...point, spend }),
  },
  equip: {
    description: "Hold or wear an item.",
    input: z.strictObject({
      item: Item,
      slot: z.enum(["hand", "off-hand", "head", "torso", "legs", "feet"]).default("hand"),
    }),
  },
  attack: {
    description:
      "Walk to a creature or player and hit it with what you hold, until it is gone or `times` is up.",
    input: z.strictObject({ target: Target, times: count(50, 1) }),
  },
  use: {
    description:
      "Right-click a block such as a door or lever (`at`), a creature (`target`), or else the air.",
    input: z
      .strictObject({ at: Point.optional(), target: Target.optional(), item: Item.optional() })
      .refine(({ at, target }) => !(at && target), "takes at or target, not both"),
  },
  craft: {
    description: "Craft at least `count` of an item, walking to a crafting table if it needs one.",
    input: z.strictObject({ item: Item, count: count(256, 1) }),
  },
  smelt: {
    description: "Smelt items in the nearest furnace, and wait for them: ten seconds each.",
    input: z.strictObject({
      item: Item,
      count: count(64, 1),
      fuel: Item.default("coal"),
      fuelCount: count(64, 1),
    }),
  },
  eat: {
    description: "Eat an item, or else the most filling safe food that you have.",
    input: z.strictObject({ item: Item.optional() }),
  },
  give: {
    description: "Walk to a player and throw them items.",
    input: z.strictObject({ to: Name, item: Item, count: count(2304, 1) }),
  },
  drop: {
    description: "Throw items on the ground.",
    input: z.strictObject({ item: Item, count: count(2304, 1) }),
  },
  chest: {
    description:
      "Walk to a chest or barrel, the nearest unless `at` is given, and view it, put in or take out.",
    input: z
      .strictObject({
        do: z.enum(["view", "put", "take"]).default("view"),
        at: Point.optional(),
        item: Item.optional(),
        count: count(2304, 1),
      })
      .refine((input) => input.do === "view" || input.item, {
        path: ["item"],
        error: "is needed to put or take",
      }),
  },
  sleep: {
    description: "Walk to the nearest bed and lie down, at night or in a thunderstorm. Moving gets you up.",
    input: z.strictObject({}),
  },
} satisfies Record<string, Omit<Command<unknown>, "run">>;

export type CommandName = keyof typeof COMMANDS;
export type InputOf<Name extends CommandName> = z.output<(typeof COMMANDS)[Name]["input"]>;
