import { type Commands, defineCommand, path, WorldgateError, z } from "worldgate/adapter";
import type { Actor } from "../actor.js";
import type { Recipe } from "../catalogue.js";
import { requireLayer } from "../goals.js";
import { inventoryOf } from "../planning/conditions.js";
import { CharacterName } from "../settings.js";
import { describeSpot, positionOf } from "../translate.js";
import type { Sheet } from "../wire.js";
import { Code, Quantity } from "./fields.js";
import { Paged, read } from "./read.js";

const MAX_TILES = 50;
const MAX_RECIPES = 20;
const Coded = z.strictObject({ code: Code });

interface ListedRecipe {
  code: string;
  from: Record<string, number>;
  makes: number | undefined;
  workshop: string;
  level: number;
  /** How many times the character could craft it, with its current skill and materials. */
  canCraft: number;
}

function listRecipe({ code, skill, level, items, quantity }: Recipe, sheet: Sheet): ListedRecipe {
  const carried = inventoryOf(sheet);
  const batches = items.map((part) => Math.floor((carried.get(part.code) ?? 0) / part.quantity));
  const able = batches.length > 0 && Number(sheet[`${skill}_level`]) >= level;
  return {
    code,
    from: Object.fromEntries(items.map((part) => [part.code, part.quantity])),
    makes: quantity === 1 ? undefined : quantity,
    workshop: skill,
    level,
    canCraft: able ? Math.min(...batches) : 0,
  };
}

export const lookups: Commands<Actor> = {
  character: read(
    "Look up a character's skills, stats, equipment and inventory; yours by default",
    z.strictObject({ name: CharacterName.optional() }),
    ({ name }, { character }) => [path`/characters/${name ?? character.sheet.name}`],
  ),
  item: read("Look up an item's effects, conditions and recipe", Coded, ({ code }) => [path`/items/${code}`]),
  items: read(
    "Search the catalogue of items",
    Paged.extend({
      name: z.string().max(100).optional(),
      type: Code.optional().describe("Such as weapon, helmet or consumable"),
      min_level: Quantity.optional(),
      max_level: Quantity.optional(),
      craft_skill: Code.optional(),
      craft_material: Code.optional(),
    }),
    (query) => ["/items", query],
  ),
  recipes: defineCommand({
    description: "List what can be crafted from what, and where. Easiest first.",
    input: z.strictObject({
      workshop: Code.optional(),
      material: Code.optional().describe("Only what uses this item"),
      craftable: z.boolean().optional().describe("Only what your skills and inventory allow now"),
    }),
    readOnly: true,
    async run({ character }: Actor, { workshop, material, craftable }, { signal }) {
      const { catalogue } = character.game;
      if (catalogue.recipes.length === 0) {
        await catalogue.refresh({ signal }).catch((error: unknown) => {
          if (catalogue.recipes.length === 0) throw error;
        });
      }
      const found = catalogue.recipes
        .filter(({ skill }) => workshop === undefined || skill === workshop)
        .filter(({ items }) => material === undefined || items.some(({ code }) => code === material))
        .map((recipe) => listRecipe(recipe, character.sheet))
        .filter(({ canCraft }) => !craftable || canCraft > 0);
      return { recipes: found.slice(0, MAX_RECIPES), total: found.length };
    },
  }),
  npc_items: read(
    "List what a merchant buys and sells, or which merchants deal in an item",
    Paged.extend({ code: Code.optional().describe("The merchant"), item: Code.optional() }),
    ({ code, item, ...paging }) =>
      code && !item
        ? [path`/npcs/items/${code}`, paging]
        : ["/npcs/items", { ...paging, npc: code, code: item }],
  ),
  bank: read("Look up the gold and slots in your bank", z.strictObject({}), () => ["/my/bank"]),
  bank_items: read("List the items in your bank", Paged, (query) => ["/my/bank/items", query]),
  pending_items: read("List the items that wait to be claimed", Paged, (query) => [
    "/my/pending_items",
    query,
  ]),
  exchange_orders: read(
    "List the open orders at the grand exchange",
    Paged.extend({
      code: Code.optional(),
      account: Code.optional(),
      type: z.enum(["buy", "sell"]).optional(),
    }),
    (query) => ["/grandexchange/orders", query],
  ),
  exchange_my_orders: read(
    "List your account's open orders at the grand exchange",
    Paged.extend({ code: Code.optional(), type: z.enum(["buy", "sell"]).optional() }),
    (query) => ["/my/grandexchange/orders", query],
  ),
  map_tile: defineCommand({
    description: "Look up a map tile's content, access conditions and transition",
    input: z.strictObject({ x: z.int(), y: z.int(), area: Code.optional().describe("Yours by default") }),
    readOnly: true,
    async run({ character }: Actor, { x, y, area = character.sheet.layer }) {
      const { atlas } = character.game.geography;
      requireLayer(atlas, area, "area");
      const tile = atlas.at(area, x, y);
      if (!tile)
        throw new WorldgateError("not_found", `${describeSpot({ layer: area, x, y })} is not on the map.`);
      return tile;
    },
  }),
  map_find: defineCommand({
    description: "Find the map tiles, in any area, that hold something",
    input: z.strictObject({ content: Code.describe("A code such as chicken, or a type such as workshop") }),
    readOnly: true,
    async run({ character }: Actor, { content }) {
      const found = character.game.geography.atlas.holding(content);
      const tiles = found
        .slice(0, MAX_TILES)
        .map((tile) => ({ ...tile.interactions.content, ...positionOf(tile) }));
      return { tiles, total: found.length };
    },
  }),
};
