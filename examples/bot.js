// Joins every world that has speech. Mention it with "/roll 20", or write {bot:roll} anywhere.
import { Bot, Worldgate } from "worldgate/client";

const gateway = new Worldgate({ url: process.env.WORLDGATE_URL, key: process.env.WORLDGATE_KEY });
const bot = new Bot(gateway, { greeting: 'I roll dice. Mention me with "/help".' });

bot.command("roll", "rolls a die with any number of sides", ({ args }) => {
  const sides = Number(args || 6);
  if (!Number.isSafeInteger(sides) || sides < 1) return "A die needs a whole number of sides.";
  return `You rolled ${1 + Math.floor(Math.random() * sides)} of ${sides}.`;
});

bot.on("speech.heard", { addressed: true, match: "(?i)thank" }, async ({ event, reply }) => {
  await reply(`Any time, ${event.data.speaker.name}.`);
});

await bot.run();
