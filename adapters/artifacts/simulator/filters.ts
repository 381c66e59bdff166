import type { Item } from "./types.js";

type Query = Record<string, string>;

interface Entry {
  name?: string;
  level?: number;
  drops?: { code: string }[];
}

/** Whether an entry passes the catalogues' usual filters, and equals the query in each of `exact`. */
export function matches<T extends object>(
  entry: T & Entry,
  query: Query,
  exact: (keyof T & string)[] = [],
): boolean {
  const { name = "", min_level = 0, max_level = Infinity, drop } = query;
  const { level = 0, drops = [] } = entry;
  return (
    (entry.name ?? "").toLowerCase().includes(name.toLowerCase()) &&
    level >= Number(min_level) &&
    level <= Number(max_level) &&
    (!drop || drops.some(({ code }) => code === drop)) &&
    exact.every((key) => query[key] === undefined || query[key] === entry[key])
  );
}

export function itemMatches(item: Item, query: Query): boolean {
  const { craft_skill, craft_material } = query;
  return (
    matches(item, query, ["type"]) &&
    (!craft_skill || item.craft?.skill === craft_skill) &&
    (!craft_material || (item.craft?.items.some(({ code }) => code === craft_material) ?? false))
  );
}
