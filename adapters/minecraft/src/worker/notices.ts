import type { Bot } from "mineflayer";
import { sleep } from "worldgate/adapter";
import type { AvatarNews } from "../messages.js";
import { cellOf, positionOf, show } from "./game.js";

/** Fire and poison hurt every second or faster. Further harm within this time is summed into one notice. */
const HARM_PAUSE_MS = 3000;

/** Gives the notices `harmed` and `died`. */
export function noticeHarm(bot: Bot, tell: (news: AvatarNews) => void, connected: AbortSignal): void {
  let health: number | undefined;
  let lost = 0;
  let pausing = false;

  const announce = async (): Promise<void> => {
    pausing = true;
    while (lost > 0) {
      const payload = { lost, health };
      const text = `You lost ${lost} health, and have ${health} of 20. Look to see what is near.`;
      tell({ kind: "notice", name: "harmed", text, payload });
      lost = 0;
      await sleep(HARM_PAUSE_MS, connected);
    }
    pausing = false;
  };

  bot.on("health", () => {
    const now = Math.ceil(bot.health);
    lost = now > 0 ? lost + Math.max(0, (health ?? now) - now) : 0;
    health = now;
    // It fails only when the connection ends during a pause.
    if (!pausing) announce().catch(() => {});
  });
  bot.on("death", () => {
    const text = `You died at ${show(cellOf(bot.entity.position))}, where your items may still lie. You respawn by yourself.`;
    tell({ kind: "notice", name: "died", text, payload: { position: positionOf(bot) } });
  });
}
