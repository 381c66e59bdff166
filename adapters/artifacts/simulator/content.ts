import type { Item, Json, MapTile, Rule, Stack } from "./types.js";

// Each layer starts at (-2, -2). `#` is blocked, `r` restricted, and `?` needs an achievement.
const LAYERS = {
  overworld: ["......#rr", "......#rr", "......###", ".##...#..", "......#.?"],
  underground: ["....##", ".##.##", "....#.", "#####."],
  interior: ["###", "#..", "#.."],
};
const ACCESS: Record<string, string> = { "#": "blocked", r: "restricted" };

const CONTENTS: Record<string, string> = {
  "overworld 1 0": "monster chicken",
  "overworld -2 2": "monster chicken",
  "overworld 6 -2": "monster marsh_king",
  "overworld -1 0": "resource ash_tree",
  "overworld 2 1": "bank bank",
  "overworld 5 2": "bank bank",
  "overworld 3 1": "grand_exchange grand_exchange",
  "overworld 1 1": "workshop weaponcrafting",
  "overworld 1 2": "tasks_master items",
  "overworld 0 2": "tasks_master monsters",
  "overworld 0 -1": "npc pedlar",
  "underground -2 0": "resource copper_rocks",
  "underground 3 1": "monster marsh_king",
  "interior 0 0": "npc pedlar",
};

const cost = (code: string, value: number): Rule => ({ code, operator: "cost", value });

/** The transitions between tiles. Each also gets a reverse transition with no conditions. */
const PASSAGES: [from: string, to: string, ...conditions: Rule[]][] = [
  ["overworld 1 -2", "underground 1 -2"],
  ["overworld -2 -1", "interior -1 -1", { code: "lantern", operator: "has_item", value: 1 }],
  ["overworld 3 2", "overworld 5 1", cost("gold", 50)],
  ["overworld 3 -1", "overworld 5 -1", cost("gold", 500)],
  ["underground 1 0", "underground 3 0", cost("vault_key", 1)],
];

export function homeMap(): MapTile[] {
  const tiles = new Map<string, MapTile>();
  for (const [layer, rows] of Object.entries(LAYERS)) {
    for (const [row, marks] of rows.entries()) {
      for (const [column, mark] of [...marks].entries()) {
        const [x, y] = [column - 2, row - 2];
        const key = `${layer} ${x} ${y}`;
        const [type, code] = CONTENTS[key]?.split(" ") ?? [];
        const conditions =
          mark === "?" ? [{ code: "islander", operator: "achievement_unlocked", value: 1 }] : [];
        tiles.set(key, {
          ...{ map_id: tiles.size + 1, name: "Simulated land", skin: "plain", layer, x, y },
          access: { type: ACCESS[mark] ?? "standard", conditions },
          interactions: { content: type && code ? { type, code } : null, transition: null },
        });
      }
    }
  }
  const link = (from: MapTile | undefined, to: MapTile | undefined, conditions: Rule[]): void => {
    if (!from || !to) throw new Error("A passage ends off the map");
    from.interactions.transition = { map_id: to.map_id, layer: to.layer, x: to.x, y: to.y, conditions };
  };
  for (const [from, to, ...conditions] of PASSAGES) {
    link(tiles.get(from), tiles.get(to), conditions);
    link(tiles.get(to), tiles.get(from), []);
  }
  return [...tiles.values()];
}

function item(code: string, type: string, recipe?: Stack[]): Item {
  return {
    ...{
      name: code.replaceAll("_", " "),
      code,
      level: 1,
      type,
      subtype: "",
      description: "A simulated item.",
    },
    conditions: [],
    effects: type === "consumable" ? [{ code: "heal", value: 30, description: "Restores 30 HP." }] : [],
    craft: recipe ? { skill: "weaponcrafting", level: 1, items: recipe, quantity: 1 } : null,
    tradeable: type !== "currency",
  };
}

export const HOME_ITEMS: Item[] = [
  ...["ash_wood", "copper_ore", "feather", "vault_key"].map((code) => item(code, "resource")),
  item("ash_club", "weapon", [{ code: "ash_wood", quantity: 2 }]),
  item("lantern", "artifact"),
  item("copper_ring", "ring"),
  item("tonic", "utility"),
  item("apple", "consumable"),
  item("tasks_coin", "currency"),
];

export const BOSS = "marsh_king";

const always = (code: string) => ({ code, rate: 1, min_quantity: 1, max_quantity: 1 });

export const RESOURCES = [
  { name: "Ash Tree", code: "ash_tree", skill: "woodcutting", level: 1, drops: [always("ash_wood")] },
  { name: "Copper Rocks", code: "copper_rocks", skill: "mining", level: 1, drops: [always("copper_ore")] },
];

export const MONSTERS = [
  { name: "Chicken", code: "chicken", type: "normal", level: 1, hp: 60 },
  { name: "King of the Marsh", code: BOSS, type: "boss", level: 20, hp: 3000 },
].map((monster) => ({
  ...monster,
  ...{ attack_fire: 0, attack_earth: 0, attack_water: 4, attack_air: 0, critical_strike: 0, initiative: 50 },
  ...{ res_fire: 0, res_earth: 0, res_water: 0, res_air: 0, min_gold: 5, max_gold: 5 },
  drops: [always("feather")],
}));

export const WARES = [
  { code: "apple", buy_price: 2, sell_price: 1 },
  { code: "lantern", buy_price: 20, sell_price: null },
  { code: "vault_key", buy_price: 30, sell_price: null },
  { code: "feather", buy_price: null, sell_price: 3 },
];

export const TASKS = [
  { code: "chicken", type: "monsters" },
  { code: "ash_wood", type: "items", skill: "woodcutting" },
].map((task) => ({
  ...task,
  ...{ level: 1, min_quantity: 2, max_quantity: 2 },
  rewards: { items: [{ code: "tasks_coin", quantity: 3 }], gold: 25 },
}));

export const EFFECTS = [
  { name: "Heal", code: "heal", description: "Restores hit points.", type: "consumable", subtype: "heal" },
];

/** A raid has a code of its own, which is not its monster's. */
export function raids(next_start_at: string): (Json & { code: string })[] {
  const schedule = { weekdays: ["sunday"] };
  return [{ code: "marsh_siege", name: "Siege", monster: BOSS, schedule, status: "upcoming", next_start_at }];
}
