import mineflayer from "mineflayer";
import pathfinding from "mineflayer-pathfinder";
import { VERSION } from "../server/index.js";

const NAME = "Guide";
const STROLL_PAUSE_MS = 6000;
const GREETING_DELAY_MS = 2000;
const ANSWER_PAUSE_MS = 3000;
const STOPS: [x: number, z: number][] = [
  [3, -2],
  [9, -2],
  [9, -10],
  [1, -6],
];

/**
 * A scripted player, so that an agent has someone to answer and to follow. It also keeps the scenery in being:
 * this server forgets a chunk that no player is near.
 */
export async function startGuide(port: number): Promise<void> {
  const bot = mineflayer.createBot({
    host: "127.0.0.1",
    port,
    version: VERSION,
    username: NAME,
    hideErrors: true,
    plugins: { pathfinder: pathfinding.pathfinder },
  });
  await new Promise<void>((spawned, failed) => bot.once("spawn", spawned).once("error", failed));
  const movements = new pathfinding.Movements(bot);
  Object.assign(movements, { canDig: false, allowSprinting: false, scafoldingBlocks: [] });
  bot.pathfinder.setMovements(movements);

  let stop = 0;
  setInterval(() => {
    const [x = 0, z = 0] = STOPS[stop++ % STOPS.length] ?? [];
    bot.pathfinder.setGoal(new pathfinding.goals.GoalXZ(x, z));
  }, STROLL_PAUSE_MS);

  bot.on("playerJoined", ({ username }) => {
    if (username === NAME || !/^\w+$/.test(username)) return;
    setTimeout(
      () => bot.chat(`${username}, welcome! I am a scripted player. Will you follow me?`),
      GREETING_DELAY_MS,
    );
  });
  let answeredAt = 0;
  bot.on("chat", (speaker, text) => {
    if (speaker === NAME || !/guide/i.test(text) || performance.now() - answeredAt < ANSWER_PAUSE_MS) return;
    answeredAt = performance.now();
    bot.chat(`${speaker}, the trees here give logs. Collect a few, and build something!`);
  });
}
