import { ReplyBudget, residentReply } from "../../simulation/residents.js";
import type { Game } from "./game.js";
import { GEMS } from "./items.js";

const THINKING_MS = 200;

const RESIDENTS = [
  { name: "Greeter (simulated)", tip: "Move to the area GARDEN to warp there.", world: "START", x: 5, y: 5 },
  {
    name: "Builder (simulated)",
    tip: "The inventory command lists your items, and pick_up takes what lies about.",
    world: "START",
    x: 15,
    y: 5,
  },
  { name: "Gardener (simulated)", tip: "Move to the area START to go back.", world: "GARDEN", x: 8, y: 2 },
];

/** Players who answer the bots in their world: the one who is named, or else the first. */
export function settleResidents(game: Game): void {
  const budget = new ReplyBudget();
  for (const { name, world, x, y } of RESIDENTS) game.addPlayer(name, { x, y }, game.land(world));
  const start = game.land();
  start.objects.push({ uid: ++start.lastObjectUid, item_id: GEMS, count: 5, x: 8 * 32, y: 5 * 32 });
  game.on("botSpoke", (bot, land, text) => {
    const present = RESIDENTS.filter(({ world }) => world === land.name);
    const resident = present.find(({ name }) => text.includes(`@${name}`)) ?? present[0];
    if (!resident || !budget.take(bot.id)) return;
    const answer = residentReply(resident, text.replace(`@${resident.name}`, ""));
    setTimeout(() => game.say(resident.name, `@${bot.name} ${answer}`, land), THINKING_MS).unref();
  });
}
