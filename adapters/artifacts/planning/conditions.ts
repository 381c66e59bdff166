import type { Condition, Sheet } from "../wire.js";

/** Amounts by item code, with gold under `gold`. */
export type Amounts = ReadonlyMap<string, number>;

export const NOTHING: Amounts = new Map();

/** What decides where a character may go. Banked goods are no part of it. */
export interface Traveller {
  stats: Readonly<Record<string, unknown>>;
  carried: Amounts;
  worn: Amounts;
  achievements: ReadonlySet<string>;
}

const COMPARISONS: Record<string, string> = { eq: "equal to", ne: "other than", gt: "above", lt: "below" };

function total(entries: (readonly [string, number])[]): Amounts {
  const sums = new Map<string, number>();
  for (const [code, amount] of entries)
    if (code && amount > 0) sums.set(code, (sums.get(code) ?? 0) + amount);
  return sums;
}

export function inventoryOf(sheet: Sheet): Amounts {
  return total(sheet.inventory.map(({ code, quantity }) => [code, quantity]));
}

export function travellerOf(sheet: Sheet, achievements: ReadonlySet<string>): Traveller {
  const slots = Object.keys(sheet).filter((key) => key.endsWith("_slot"));
  return {
    stats: sheet,
    carried: total([...inventoryOf(sheet), ["gold", sheet.gold]]),
    worn: total(slots.map((slot) => [String(sheet[slot] ?? ""), Number(sheet[`${slot}_quantity`] ?? 1)])),
    achievements,
  };
}

/** Whether a condition holds after paying `spent`. A condition with an unknown operator never holds. */
export function holds({ code, operator, value }: Condition, traveller: Traveller, spent: Amounts): boolean {
  const left = (traveller.carried.get(code) ?? 0) - (spent.get(code) ?? 0);
  const stat = code === "gold" ? left : traveller.stats[code];
  switch (operator) {
    case "cost":
      return left >= value;
    case "has_item":
      return Math.max(0, left) + (traveller.worn.get(code) ?? 0) >= Math.max(1, value);
    case "achievement_unlocked":
      return traveller.achievements.has(code);
    case "eq":
      return stat === value;
    case "ne":
      return typeof stat === "number" && stat !== value;
    case "gt":
      return typeof stat === "number" && stat > value;
    case "lt":
      return typeof stat === "number" && stat < value;
    default:
      return false;
  }
}

export function afterPaying({ code, operator, value }: Condition, spent: Amounts): Amounts {
  return operator === "cost" && value > 0 ? total([...spent, [code, value]]) : spent;
}

export function describeCondition({ code, operator, value }: Condition): string {
  if (operator === "cost") return `${value} ${code}`;
  if (operator === "has_item") return `${value > 1 ? `${value} ` : ""}${code} carried or worn`;
  if (operator === "achievement_unlocked") return `the achievement ${code}`;
  return `${code} ${Object.hasOwn(COMPARISONS, operator) ? COMPARISONS[operator] : operator} ${value}`;
}
