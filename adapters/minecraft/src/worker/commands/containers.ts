import { WorldgateError } from "worldgate/adapter";
import type { InputOf } from "../../commands.js";
import { countsOf, pointOf, show } from "../game.js";
import { withinReach } from "../goals.js";
import { type Task, until } from "../player.js";
import { walk } from "../walking.js";
import { attempt, itemCalled, loadedBlock, stackOf } from "./checks.js";
import { nearestStation } from "./finding.js";

const CHEST = /^((trapped_|ender_)?chest|barrel)$|shulker_box$/;
/** An item takes ten seconds. */
const SMELT_MS = 13_000;

export async function chest(
  task: Task,
  { do: verb, at, item = "", count }: InputOf<"chest">,
): Promise<object> {
  const { bot } = task;
  if (verb === "put") stackOf(bot, item, count);
  const wanted = verb === "view" ? undefined : itemCalled(bot, item);
  const block = at ? loadedBlock(bot, at) : await nearestStation(task, "chest", CHEST);
  if (!CHEST.test(block.name))
    throw new WorldgateError("not_found", `${show(block.position)} holds ${block.name}, and no chest.`, {
      field: "at",
    });
  await walk(task, withinReach(bot, block.position, false));

  const window = await attempt(task, `open the ${block.name}`, () => bot.openContainer(block));
  try {
    const inside = wanted ? (countsOf(window.containerItems())[wanted.name] ?? 0) : 0;
    if (wanted && verb === "take" && inside < count)
      throw new WorldgateError(
        "refused",
        `The ${block.name} holds ${inside} ${wanted.name}. View it to see what it has.`,
      );
    if (wanted) {
      const transfer = verb === "put" ? window.deposit : window.withdraw;
      await attempt(task, `${verb} ${wanted.name}`, () => transfer.call(window, wanted.id, null, count));
    }
    return { ...pointOf(block.position), holds: countsOf(window.containerItems()) };
  } finally {
    void window.close();
  }
}

export async function smelt(task: Task, { item, count, fuel, fuelCount }: InputOf<"smelt">): Promise<object> {
  const { bot, signal } = task;
  const input = stackOf(bot, item, count);
  const isOwnFuel = itemCalled(bot, fuel, "fuel").id === input.type;
  const burnt = stackOf(bot, fuel, fuelCount + (isOwnFuel ? count : 0), "fuel");
  const block = await nearestStation(task, "furnace", /^(lit_)?furnace$/);
  await walk(task, withinReach(bot, block.position, false));

  const furnace = await attempt(task, "open the furnace", () => bot.openFurnace(block));
  try {
    if (furnace.inputItem() || furnace.outputItem())
      throw new WorldgateError(
        "conflict",
        `The furnace at ${show(block.position)} is in use. Place another.`,
      );
    await attempt(task, `put in ${burnt.name}`, () => furnace.putFuel(burnt.type, null, fuelCount));
    await attempt(task, `put in ${input.name}`, () => furnace.putInput(input.type, null, count));
    const made = (): number => furnace.outputItem()?.count ?? 0;
    try {
      for (let done = 0; done < count; done = made()) {
        task.progress({ smelted: done, of: count }, SMELT_MS);
        if (!(await until(() => made() > done, SMELT_MS, signal))) break;
      }
    } catch (error) {
      if (!WorldgateError.is(error, "cancelled")) throw error;
    }
    // Also after a cancellation, since what is left inside would make the furnace count as in use.
    const emptying = signal.aborted ? { ...task, signal: new AbortController().signal } : task;
    const output =
      made() > 0 ? await attempt(emptying, "take the result", () => furnace.takeOutput()) : undefined;
    if (furnace.inputItem()) await attempt(emptying, "take the rest back", () => furnace.takeInput());
    signal.throwIfAborted();
    if (!output)
      throw new WorldgateError(
        "refused",
        `Nothing came of ${input.name} with ${burnt.name}. Check that one smelts and the other burns.`,
      );
    return {
      made: output.name,
      count: output.count,
      stopped: output.count < count ? "The fuel ran out." : undefined,
    };
  } finally {
    void furnace.close();
  }
}
