import type { CommandName, InputOf } from "../../commands.js";
import type { Task } from "../player.js";
import { chest, smelt } from "./containers.js";
import { craft, recipe } from "./crafting.js";
import { collect, dig } from "./digging.js";
import { blockAt, findBlocks, heights } from "./finding.js";
import { attack, sleepInBed, use } from "./interacting.js";
import { drop, eat, equip, give } from "./items.js";
import { place } from "./placing.js";

const HANDLERS: { [Name in CommandName]: (task: Task, input: InputOf<Name>) => object | Promise<object> } = {
  find_blocks: findBlocks,
  block_at: blockAt,
  heights,
  recipe,
  dig,
  collect,
  place,
  equip,
  attack,
  use,
  craft,
  smelt,
  eat,
  give,
  drop,
  chest,
  sleep: sleepInBed,
};

/** The gateway has already checked the input against this command's schema. */
export const runCommand = (task: Task, name: CommandName, input: unknown): object | Promise<object> =>
  HANDLERS[name](task, input as never);
