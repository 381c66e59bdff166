import type { Body } from "worldgate/adapter";
import { inventoryOf } from "./planning/conditions.js";
import type { Sheet } from "./wire.js";

export function loadOf({ inventory }: Sheet): number {
  return inventory.reduce((sum, { quantity }) => sum + quantity, 0);
}

export function bodyOf(sheet: Sheet, coolingDown: boolean): Body {
  const { hp, max_hp, level, xp, max_xp, gold, inventory_max_items, task, task_progress, task_total } = sheet;
  return {
    vitals: {
      ...(hp !== undefined && { health: { value: hp, max: max_hp } }),
      ...(level !== undefined && { level: { value: level } }),
      ...(xp !== undefined && { xp: { value: xp, max: max_xp } }),
      money: { value: gold },
      load: { value: loadOf(sheet), max: inventory_max_items },
      ...(task && task_progress !== undefined && { task: { value: task_progress, max: task_total } }),
    },
    inventory: [...inventoryOf(sheet)].map(([item, count]) => ({ item, count })),
    conditions: [
      ...(coolingDown ? ["cooldown"] : []),
      ...(task ? [`task:${task}`] : []),
      ...(sheet.effects ?? []).map(({ code }) => `effect:${code}`),
    ],
  };
}
