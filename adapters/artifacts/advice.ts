import { z } from "worldgate/adapter";
import type { Character } from "./character.js";
import { describeMaterials } from "./offers.js";
import { inventoryOf } from "./planning/conditions.js";
import { describeShortage } from "./shortage.js";

const NOT_HERE = 598;
const MISSING_ITEMS = 478;
const LOW_SKILL = 493;
const SLOT_TAKEN = 491;
// A wrong item code can cause any of these: no such item, not traded, not the task's, or not carried.
const WRONG_ITEM = [404, 441, 442, 474, MISSING_ITEMS];

const Stack = z.object({ code: z.string(), quantity: z.number() });
const Slots = z.array(z.object({ slot: z.string() }));

const moveTo = (entity: string): string =>
  `Move onto a tile that has it first, as with ${JSON.stringify({ to: { entity } })}.`;

/** Advice by route prefix, and then by the game's error code. The first match is used. */
const ADVICE: [route: string, advice: Record<number, string>][] = [
  ["gathering", { [NOT_HERE]: moveTo("resource"), [LOW_SKILL]: "Gather an easier resource to raise it." }],
  ["fight", { [NOT_HERE]: moveTo("monster"), 486: "Only a boss takes participants." }],
  ["crafting", { [NOT_HERE]: moveTo("workshop"), 404: "Run recipes to see what can be crafted." }],
  ["recycling", { [NOT_HERE]: moveTo("workshop") }],
  [
    "bank/withdraw",
    {
      [MISSING_ITEMS]: "Run bank_items to see what the bank holds.",
      404: "Run bank_items to see what the bank holds.",
      460: "Run bank to see how much it holds.",
      497: "Withdraw fewer, or deposit something first.",
    },
  ],
  [
    "bank/deposit",
    {
      462: "Withdraw something, or run bank_expand.",
      492: "You carry less than that.",
    },
  ],
  ["bank/", { [NOT_HERE]: moveTo("bank") }],
  [
    "npc/",
    {
      [NOT_HERE]: moveTo("npc"),
      441: "Run npc_items to see what this merchant deals in.",
      442: "Run npc_items to see what this merchant deals in.",
    },
  ],
  ["grandexchange/fill", { [MISSING_ITEMS]: "You carry too few of the item that this order asks for." }],
  [
    "grandexchange/",
    { [NOT_HERE]: moveTo("grand_exchange"), 404: "Run exchange_orders to see what is open." },
  ],
  ["task/cancel", { [MISSING_ITEMS]: "It costs a tasks_coin, which you must carry." }],
  ["task/exchange", { [MISSING_ITEMS]: "You carry too few of tasks_coin. Finish more tasks." }],
  [
    "task/",
    {
      [NOT_HERE]: moveTo("tasks_master"),
      487: "Run task_new first.",
      488: "Look to see how far the task is.",
      489: "Run task_complete or task_cancel first.",
    },
  ],
  ["give/", { [NOT_HERE]: "Both characters must stand on the same tile." }],
  ["unequip", { [MISSING_ITEMS]: "The slot holds fewer than that." }],
];

function fromRecipe(
  { game, sheet }: Character,
  route: string,
  body: unknown,
  code: number,
): string | undefined {
  const stack = Stack.safeParse(body).data;
  const recipe = game.catalogue.recipeFor(stack?.code);
  if (!stack || !recipe || !["crafting", "recycling"].includes(route)) return undefined;
  if (code === NOT_HERE) return moveTo(recipe.skill);
  if (code === LOW_SKILL) return `It needs ${recipe.skill} ${recipe.level}. Run recipes for easier ones.`;
  if (code !== MISSING_ITEMS || route !== "crafting") return undefined;
  const carried = inventoryOf(sheet);
  const held = recipe.items.map((part) => `${carried.get(part.code) ?? 0} ${part.code}`).join(" + ");
  return `That takes ${describeMaterials(recipe, stack.quantity)}, and you carry ${held}.`;
}

function fromSlots({ sheet }: Character, body: unknown): string | undefined {
  const { slot } = Slots.safeParse(body).data?.find((entry) => sheet[`${entry.slot}_slot`]) ?? {};
  return (
    slot && `That slot holds ${sheet[`${slot}_slot`]}. Run unequip with ${JSON.stringify({ slot })} first.`
  );
}

/** What to do about this refusal of this action, where that depends on the action. */
export function adviceFor(
  character: Character,
  { route, body }: { route: string; body?: unknown },
  code: number,
): string | undefined {
  return (
    (WRONG_ITEM.includes(code) ? describeShortage(character.sheet, route, body) : undefined) ??
    (route === "equip" && code === SLOT_TAKEN ? fromSlots(character, body) : undefined) ??
    fromRecipe(character, route, body, code) ??
    ADVICE.find(([start, advice]) => route.startsWith(start) && code in advice)?.[1][code]
  );
}
