import { ReplyBudget, type Resident, residentReply } from "../../simulation/residents.js";
import type { Game, Spot } from "./game.js";

const THINKING_MS = 200;

const GREETER = {
  name: "Greeter (simulated)",
  tip: "The plaza is at (125, 100), and chat is heard all over the city.",
  col: 123,
  row: 99,
};
const RESIDENTS: (Resident & Spot)[] = [
  GREETER,
  {
    name: "Busker (simulated)",
    tip: "Move to me by name and you will end up beside me.",
    col: 130,
    row: 104,
  },
  { name: "Gardener (simulated)", tip: "The city is 250 tiles wide and 200 high.", col: 112, row: 92 },
];

/** Players who answer bots: the one who is named, or else the greeter. */
export function settleResidents(game: Game): void {
  const budget = new ReplyBudget();
  for (const { name, col, row } of RESIDENTS) game.players.set(name, { col, row });
  game.on("botSpoke", (speaker, message) => {
    if (!budget.take(speaker)) return;
    const resident = RESIDENTS.find(({ name }) => message.includes(`@${name}`)) ?? GREETER;
    const answer = residentReply(resident, message.replace(`@${resident.name}`, ""));
    setTimeout(() => game.say(resident.name, `@${speaker} ${answer}`), THINKING_MS).unref();
  });
}
