import type { Commands } from "../../adapter/define.js";
import { within } from "../../common/waiting.js";
import { errorFrom, WorldgateError } from "../../model/errors.js";
import { inputSchemaOf, isRecord, parseInput } from "../../model/input.js";
import { didYouMean } from "../../model/nearest-word.js";
import type { CommandInfo } from "../../model/verbs.js";
import type { Avatar } from "../avatar.js";
import type { World } from "../world.js";
import { explainFailure } from "./failure.js";
import type { PreparedAction } from "./task.js";

async function commandsOf(world: World, avatar: Avatar | undefined): Promise<Commands<unknown>> {
  const { driver } = world;
  if (!driver?.discoverCommands) return driver?.commands ?? {};
  const discover = async (): Promise<Commands<unknown> | undefined> =>
    driver.discoverCommands?.(avatar?.session);
  const found = await within(world.timing.requestMs, discover()).catch((error: unknown) => {
    throw errorFrom(explainFailure(error, avatar?.reporter ?? world.state, "Try again."));
  });
  if (!found)
    throw new WorldgateError("timed_out", "The world did not list its commands in time. Try again.");
  return { ...found, ...driver.commands };
}

/** The commands whose name or description contains every word of `query`. A list of command names also finds those. */
export async function findCommands(
  world: World,
  avatar: Avatar | undefined,
  query = "",
): Promise<CommandInfo[]> {
  const words: string[] = query.toLowerCase().match(/[^\s,]+/g) ?? [];
  const commands = await commandsOf(world, avatar);
  const isList = words.length > 1 && words.every((word) => Object.hasOwn(commands, word));
  return Object.entries(commands)
    .filter(
      ([name, { description }]) =>
        (isList && words.includes(name)) ||
        words.every((word) => `${name} ${description}`.toLowerCase().includes(word)),
    )
    .map(([name, { description, readOnly = false, journey, immediate, input }]) => ({
      name,
      description,
      readOnly,
      journey,
      immediate,
      schema: inputSchemaOf(input),
    }));
}

export async function prepareCommand(avatar: Avatar, name: string, body: unknown): Promise<PreparedAction> {
  const find = async (): Promise<Commands<unknown>[string]> => {
    const commands = await commandsOf(avatar.world, avatar);
    const command = Object.hasOwn(commands, name) ? commands[name] : undefined;
    if (command) return command;
    const advice = didYouMean(name, Object.keys(commands)).trim() || "List its commands to see what it has.";
    throw new WorldgateError(
      "not_found",
      `"${avatar.world.id}" has no command ${JSON.stringify(name)}. ${advice}`,
    );
  };
  const prepared = await find();
  const input = parseInput(prepared.input, body, { blanks: "keepValid" });
  return {
    lane: prepared.readOnly ? "query" : prepared.immediate ? "immediate" : "main",
    journey: prepared.journey,
    summarize: (result) => avatar.queryDriver(() => prepared.summarize?.(result)) ?? result,
    async run(action) {
      // Look the command up again, because the world may have changed its list while the action was queued.
      const command = await find();
      const result = await command.run(avatar.requireSession().session, input, action);
      return isRecord(result) ? result : { value: result };
    },
  };
}
