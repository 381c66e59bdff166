/** What commands look up before they act, each with the refusal that says what to do instead. */
import type { Bot } from "mineflayer";
import { Vec3 } from "vec3";
import { outcomeUnknown, WorldgateError } from "worldgate/adapter";
import type { Point } from "../../messages.js";
import { idOf, seenBy } from "../entities.js";
import { type Block, countsOf, type GameEntity, type Item, messageOf, show } from "../game.js";
import type { Task } from "../player.js";

const MAX_SUGGESTIONS = 6;

export const normalName = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replace(/^minecraft:/, "")
    .replace(/\s+/g, "_");

export function unknownName(
  what: string,
  name: string,
  known: { name: string }[],
  field: string,
): WorldgateError {
  const stem = normalName(name).replace(/s$/, "");
  const alike = known.filter((each) => each.name.includes(stem)).slice(0, MAX_SUGGESTIONS);
  const advice =
    alike.length > 0
      ? `Try ${alike.map((each) => each.name).join(", ")}.`
      : "Use the game's own name, such as oak_log.";
  return new WorldgateError("not_found", `There is no ${what} called ${JSON.stringify(name)}. ${advice}`, {
    field,
  });
}

export function itemCalled({ registry }: Bot, name: string, field = "item"): { id: number; name: string } {
  const key = normalName(name);
  const item = Object.hasOwn(registry.itemsByName, key) ? registry.itemsByName[key] : undefined;
  if (item) return item;
  throw unknownName("item", name, registry.itemsArray, field);
}

export const carried = (bot: Bot): Record<string, number> => countsOf(bot.inventory.items());

/** One of the player's stacks of an item, from the hotbar if it is there. They must have `count` in all. */
export function stackOf(bot: Bot, name: string, count = 1, field = "item"): Item {
  const item = itemCalled(bot, name, field);
  const stack = bot.inventory.items().findLast(({ type }) => type === item.id);
  const have = carried(bot)[item.name] ?? 0;
  if (stack && have >= count) return stack;
  const detail = `You have ${have || "no"} ${item.name}, and need ${count}. Collect or craft ${have ? "more" : "it"} first.`;
  throw new WorldgateError("refused", detail, { field });
}

export function loadedBlock(bot: Bot, { x, y, z }: Point): Block {
  const block = bot.blockAt(new Vec3(x, y, z));
  if (block) return block;
  throw new WorldgateError("not_found", `${show({ x, y, z })} is too far off to be seen. Move nearer first.`);
}

export const isAir = ({ name }: Block): boolean => /^(cave_|void_)?air$/.test(name);

/** By its id or name, or else the nearest of that type. */
export function entityCalled(bot: Bot, reference: string, field: string): GameEntity {
  const seen = seenBy(bot);
  const entity =
    seen.find((each) => idOf(each) === reference) ??
    seen.find((each) => idOf(each).toLowerCase() === reference.toLowerCase()) ??
    seen.find(({ name }) => name?.toLowerCase() === normalName(reference));
  if (entity) return entity;
  const detail = `You see nobody and nothing called ${JSON.stringify(reference)}. Look, and move nearer if it is far off.`;
  throw new WorldgateError("not_found", detail, { field });
}

/** Awaits a call on the library, whose errors differ only in their wording. One that is under way is let finish. */
export async function attempt<T>({ signal }: Task, doing: string, call: () => Promise<T>): Promise<T> {
  signal.throwIfAborted();
  let release = (): void => {};
  const interrupted = new Promise<never>((_, reject) => {
    const onAbort = (): void => {
      if (!WorldgateError.is(signal.reason, "cancelled")) reject(signal.reason);
    };
    signal.addEventListener("abort", onAbort);
    release = () => signal.removeEventListener("abort", onAbort);
  });
  try {
    return await Promise.race([call(), interrupted]);
  } catch (error) {
    if (WorldgateError.is(error)) throw error;
    const cause = messageOf(error).slice(0, 200);
    if (/time.?out|timed out|did not (answer|fire)|didn't respond/i.test(cause))
      throw outcomeUnknown(`the server did not answer when you tried to ${doing}`);
    throw new WorldgateError("refused", `Could not ${doing}: ${cause}`);
  } finally {
    release();
  }
}

export const hold = (task: Task, item: Item): Promise<void> =>
  attempt(task, `hold ${item.name}`, () => task.bot.equip(item, "hand"));
