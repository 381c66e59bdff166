import { type ActionContext, outcomeUnknown, sleep, WorldgateError } from "worldgate/adapter";
import type { Bot } from "./bot.js";
import type { Order, State } from "./wire.js";

const STEPS_OF_REST = 2;
const MAX_READ_INTERVAL_MS = 500;

/** Waits for any earlier walk to end, because an order sent now would queue behind it or be lost. */
export async function standStill(bot: Bot, { signal }: ActionContext): Promise<void> {
  const giveUpAt = performance.now() + bot.avatar.timing.actionMs / 2;
  const restMs = (): number => bot.steppedAt + STEPS_OF_REST * bot.walkMs - performance.now();
  while (restMs() > 0) {
    if (performance.now() > giveUpAt) {
      const detail = "The bot keeps walking on other orders, so nothing was sent. Try again once it stops.";
      throw new WorldgateError("conflict", detail);
    }
    await sleep(restMs(), signal);
    if (restMs() <= 0) await bot.ready();
  }
}

export function requireWorld(bot: Bot): void {
  if (bot.scene.inWorld) return;
  const detail = 'The bot is in no world. Move into one first, as with {"to": {"area": "START"}}.';
  throw new WorldgateError("refused", detail);
}

/**
 * Queues an order. Mori's reply never says that it worked, so every caller watches for the effect. If the
 * reply is lost, the error is returned, for the caller to throw if no effect shows.
 */
export async function send(bot: Bot, order: Order, action: ActionContext): Promise<Error | undefined> {
  action.signal.throwIfAborted();
  try {
    await bot.api.order(bot.name, order);
    return undefined;
  } catch (error) {
    if (WorldgateError.is(error, "outcome_unknown")) return error;
    throw error;
  }
}

/** Reads the state after an order was sent. A failure is `outcome_unknown`, since the order may have run. */
export function check(bot: Bot): ReturnType<Bot["refresh"]> {
  return bot.refresh().catch(() => {
    throw outcomeUnknown("Mori stopped answering");
  });
}

/** Waits for an order's effect, and reads the state before giving up. An order cannot be called back. */
export async function shows(bot: Bot, effect: () => boolean, waitMs: number): Promise<boolean> {
  const { signal } = bot.avatar;
  if (!(await bot.changes.until(() => effect() || bot.ended, waitMs, signal))) await check(bot);
  if (signal.aborted) throw outcomeUnknown("the avatar's session ended");
  return effect();
}

/** Reads the state until it shows an order's effect. Undefined if it does not within `confirmMs`. */
export async function readUntil(
  bot: Bot,
  waitingFor: string,
  effect: (state: State) => boolean,
  action: ActionContext,
): Promise<State | undefined> {
  const { confirmMs, pollMs } = bot.settings;
  action.progress({ waitingFor }, confirmMs);
  const giveUpAt = performance.now() + confirmMs;
  for (;;) {
    const last = performance.now() > giveUpAt;
    const state = await check(bot);
    // A bot that has lost the game may show an empty inventory.
    if (state && !bot.trouble && effect(state)) return state;
    if (last) return undefined;
    await sleep(Math.min(pollMs, MAX_READ_INTERVAL_MS), bot.avatar.signal);
  }
}
