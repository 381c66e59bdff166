import { z } from "worldgate/adapter";
import { inventoryOf } from "./planning/conditions.js";
import type { Sheet } from "./wire.js";

const MIN_LIKENESS = 0.5;

const Stack = z.object({ code: z.string(), quantity: z.number().default(1) });
const Stacks = z.union([
  z.array(Stack),
  Stack.transform((stack) => [stack]),
  z.object({ items: z.array(Stack) }).transform(({ items }) => items),
]);

/** The routes that use carried items, each with a hint to add when the character has some but too few. */
const TAKES_CARRIED = new Map([
  ["bank/deposit/item", ' {"all": true} deposits what you have.'],
  ["npc/sell", ' {"all": true} sells what you have of it.'],
  ...[
    "use",
    "delete",
    "equip",
    "recycling",
    "give/item",
    "task/trade",
    "grandexchange/create_sell_order",
  ].map((route): [string, string] => [route, ""]),
]);

const pairsOf = (word: string): Set<string> =>
  new Set(Array.from({ length: word.length - 1 }, (_, index) => word.slice(index, index + 2)));

/** The share of letter pairs that two codes have in common, plus one if either holds the other. */
function likeness(a: string, b: string): number {
  const [ofA, ofB] = [pairsOf(a), pairsOf(b)];
  const common = [...ofA].filter((pair) => ofB.has(pair)).length;
  return (2 * common) / (ofA.size + ofB.size || 1) + (a.includes(b) || b.includes(a) ? 1 : 0);
}

export function describeAbsence(sheet: Sheet, wanted: string): string {
  const [nearest] = [...inventoryOf(sheet)]
    .map(([code, count]) => ({ code, count, score: likeness(wanted.toLowerCase(), code) }))
    .filter(({ score }) => score >= MIN_LIKENESS)
    .sort((a, b) => b.score - a.score);
  const hint = nearest ? ` The nearest that you carry is ${nearest.code} (${nearest.count}).` : "";
  return `You carry no ${wanted}.${hint}`;
}

/** Names the first item that this action needs and the character has too few of. */
export function describeShortage(sheet: Sheet, route: string, body: unknown): string | undefined {
  const hint = TAKES_CARRIED.get(route);
  if (hint === undefined) return undefined;
  const carried = inventoryOf(sheet);
  const needed = new Map<string, number>();
  for (const { code, quantity } of Stacks.safeParse(body).data ?? []) {
    const [count, total] = [carried.get(code) ?? 0, (needed.get(code) ?? 0) + quantity];
    if (count === 0) return describeAbsence(sheet, code);
    if (count < total) return `You carry only ${count} ${code}.${hint}`;
    needed.set(code, total);
  }
  return undefined;
}
