import type { Entity } from "worldgate/adapter";
import type { Catalogue, Recipe } from "./catalogue.js";
import type { Monster, Resource, Ware } from "./wire.js";

const MAX_LISTED = 8;

function some(phrases: string[], separator = ", "): string {
  const rest = phrases.length - MAX_LISTED;
  return phrases.slice(0, MAX_LISTED).join(separator) + (rest > 0 ? ` and ${rest} more` : "");
}

/** The commonest first: a rate of n is one chance in n. */
const dropsOf = ({ drops }: Resource | Monster): string =>
  some(drops.toSorted((a, b) => a.rate - b.rate).map(({ code }) => code));

export function describeMaterials({ items }: Recipe, times = 1): string {
  return items.map(({ code, quantity }) => `${quantity * times} ${code}`).join(" + ");
}

function describeRecipe(recipe: Recipe): string {
  const { code, level } = recipe;
  return `${code} from ${describeMaterials(recipe)}${level > 1 ? ` (level ${level})` : ""}`;
}

function describeWares(wares: Ware[]): string {
  const side = (command: string, key: "buy_price" | "sell_price"): string[] => {
    const priced = wares
      .filter((ware) => ware[key])
      .map((ware) => `${ware.code} ${ware[key]}${ware.currency === "gold" ? "" : ` ${ware.currency}`}`);
    return priced.length > 0 ? [`${command}: ${some(priced)}`] : [];
  };
  return [...side("npc_buy", "buy_price"), ...side("npc_sell", "sell_price")].join("; ");
}

/** What a tile's content is good for. The line starts with the command to run there. */
export function offerOf(catalogue: Catalogue, { type, name: code }: Entity): string | undefined {
  switch (type) {
    case "resource": {
      const resource = catalogue.resources.find((each) => each.code === code);
      return resource ? `gather: ${dropsOf(resource)} (${resource.skill} ${resource.level})` : "gather";
    }
    case "monster":
    case "raid": {
      const raid = type === "raid" ? catalogue.raids.find((each) => each.code === code) : undefined;
      const monster = catalogue.monsters.find((each) => each.code === (raid?.monster ?? code));
      return monster ? `fight: level ${monster.level}, ${monster.hp} hp, drops ${dropsOf(monster)}` : "fight";
    }
    case "workshop": {
      const recipes = catalogue.recipes.filter(({ skill }) => skill === code);
      return recipes.length > 0 ? `craft: ${some(recipes.map(describeRecipe), "; ")}` : "craft";
    }
    case "npc":
      return describeWares(catalogue.wares.filter(({ npc }) => npc === code)) || undefined;
    case "bank":
      return "bank_deposit, bank_withdraw";
    case "grand_exchange":
      return "exchange_orders: trade with players";
    case "tasks_master":
      return "task_new, task_complete";
    default:
      return undefined;
  }
}
