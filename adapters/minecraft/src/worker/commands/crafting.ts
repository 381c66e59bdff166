import type { Bot } from "mineflayer";
import { WorldgateError } from "worldgate/adapter";
import type { InputOf } from "../../commands.js";
import { withinReach } from "../goals.js";
import type { Task } from "../player.js";
import { walk } from "../walking.js";
import { attempt, carried, itemCalled } from "./checks.js";
import { nearestStation } from "./finding.js";

interface Plan {
  item: string;
  recipe: ReturnType<Bot["recipesAll"]>[number];
  /** How often the recipe is run. */
  runs: number;
  needs: Record<string, number>;
  missing: Record<string, number>;
}

const total = (counts: Record<string, number>): number =>
  Object.values(counts).reduce((sum, n) => sum + n, 0);

/** Of an item's recipes, the one for which the least is missing. */
function planFor(bot: Bot, name: string, count: number): Plan {
  const item = itemCalled(bot, name);
  const have = carried(bot);
  const plans = bot.recipesAll(item.id, null, true).map((recipe): Plan => {
    const runs = Math.ceil(count / recipe.result.count);
    const plan: Plan = { item: item.name, recipe, runs, needs: {}, missing: {} };
    for (const { id, count: change } of recipe.delta.filter((each) => each.count < 0)) {
      const ingredient = bot.registry.items[id]?.name ?? `item ${id}`;
      const needed = (plan.needs[ingredient] ?? 0) - change * runs;
      plan.needs[ingredient] = needed;
      if (needed > (have[ingredient] ?? 0)) plan.missing[ingredient] = needed - (have[ingredient] ?? 0);
    }
    return plan;
  });
  const [best] = plans.sort((a, b) => total(a.missing) - total(b.missing));
  if (best) return best;
  throw new WorldgateError("not_found", `${item.name} cannot be crafted. Collect or smelt it instead.`, {
    field: "item",
  });
}

export function recipe({ bot }: Task, input: InputOf<"recipe">): object {
  const { item, recipe, runs, needs, missing } = planFor(bot, input.item, input.count);
  return { item, makes: runs * recipe.result.count, needs, missing, needsTable: recipe.requiresTable };
}

export async function craft(task: Task, input: InputOf<"craft">): Promise<object> {
  const { bot } = task;
  const { item, recipe, runs, missing } = planFor(bot, input.item, input.count);
  if (total(missing) > 0) {
    const list = Object.entries(missing).map(([name, count]) => `${count} ${name}`);
    throw new WorldgateError("refused", `To craft ${item} you still need ${list.join(" and ")}.`);
  }
  const table = recipe.requiresTable
    ? await nearestStation(task, "crafting_table", /^crafting_table$/)
    : undefined;
  if (table) await walk(task, withinReach(bot, table.position, false));
  // One run at a time, so that a cancellation leaves nothing in the grid.
  for (let run = 0; run < runs; run++) {
    task.progress({ crafted: run * recipe.result.count });
    await attempt(task, `craft ${item}`, () => bot.craft(recipe, 1, table));
  }
  return { crafted: item, count: runs * recipe.result.count };
}
