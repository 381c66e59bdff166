import type { Bot } from "mineflayer";
import type { Body } from "worldgate/adapter";
import { countsOf } from "./game.js";

const FULL = 20;
const ARMOUR_SLOTS = [5, 6, 7, 8];
const OFF_HAND_SLOT = 45;
const [DUSK, DAWN] = [12_542, 23_460];

export const isNight = ({ time }: Bot): boolean => time.timeOfDay >= DUSK && time.timeOfDay < DAWN;

export function bodyOf(bot: Bot): Body {
  const { slots } = bot.inventory;
  const counts = countsOf([...bot.inventory.items(), slots[OFF_HAND_SLOT]]);
  const conditions = [
    bot.health <= 0 && "dead",
    bot.isSleeping && "sleeping",
    "isInWater" in bot.entity && bot.entity.isInWater === true && "in water",
    "isInLava" in bot.entity && bot.entity.isInLava === true && "in lava",
    bot.heldItem && `holding ${bot.heldItem.name}`,
    ...ARMOUR_SLOTS.map((slot) => slots[slot] && `wearing ${slots[slot].name}`),
    bot.game.gameMode !== "survival" && `${bot.game.gameMode} mode`,
    isNight(bot) && "night",
    bot.isRaining && "rain",
  ];
  return {
    vitals: {
      health: { value: Math.max(0, Math.ceil(bot.health)), max: FULL },
      food: { value: bot.food, max: FULL },
      level: { value: bot.experience.level ?? 0 },
      ...(bot.oxygenLevel < FULL && { air: { value: Math.max(0, bot.oxygenLevel), max: FULL } }),
    },
    inventory: Object.entries(counts).map(([item, count]) => ({ item, count })),
    conditions: conditions.filter((condition) => typeof condition === "string"),
  };
}
