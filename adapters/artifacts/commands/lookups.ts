import {
  type Command,
  type Commands,
  defineCommand,
  type HttpRequest,
  path,
  WorldgateError,
  z,
} from "worldgate/adapter";
import type { Actor } from "../actor.js";
import { requireLayer } from "../goals.js";
import { CharacterName } from "../settings.js";
import { describeSpot, positionOf } from "../translate.js";
import { DataReply } from "../wire.js";
import { Code, Quantity } from "./fields.js";

const MAX_TILES = 50;
const Paged = z.strictObject({ page: Quantity.default(1), size: Quantity.max(100).default(20) });
const Coded = z.strictObject({ code: Code });

function read<Input>(
  description: string,
  input: z.ZodType<Input>,
  locate: (input: Input, actor: Actor) => [path: string, query?: HttpRequest["query"]],
): Command<Actor> {
  return defineCommand({
    description,
    input,
    readOnly: true,
    async run(actor: Actor, fields, { signal }) {
      const { game, token } = actor.character;
      const [address, query] = locate(fields, actor);
      const { data, ...paging } = await game.api.get(address, DataReply, { token, query, signal });
      return Array.isArray(data) ? { items: data, ...paging } : data;
    },
  });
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
  npc_items: read("List what a merchant buys and sells", Paged.extend(Coded.shape), ({ code, ...query }) => [
    path`/npcs/items/${code}`,
    query,
  ]),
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
