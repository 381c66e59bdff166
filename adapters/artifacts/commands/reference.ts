import { type Command, type Commands, path, z } from "worldgate/adapter";
import type { Actor } from "../actor.js";
import { Code, Quantity } from "./fields.js";
import { Paged, read } from "./read.js";

// These entries are long, so their pages are short.
const ShortPage = Paged.extend({ size: Quantity.max(100).default(5) });
const levels = { min_level: Quantity.optional(), max_level: Quantity.optional() };
const drop = Code.optional().describe("Only what drops this item");
const skill = Code.optional().describe("Such as mining or fishing");
const name = z.string().max(100).optional();

type Filters = Record<string, z.ZodType<string | number | boolean | undefined>>;

/** Searches one of the game's catalogues, or gives the one entry with a code. */
function search(route: string, description: string, filters: Filters = {}): Command<Actor> {
  const input = ShortPage.extend({ code: Code.optional().describe("That one alone"), ...filters });
  return read(description, input, ({ code, ...query }) => (code ? [route + path`/${code}`] : [route, query]));
}

/** What an agent can learn about the game before it acts. */
export const reference: Commands<Actor> = {
  monsters: search("/monsters", "Look up monsters: level, attacks, resistances and drops", {
    name,
    drop,
    ...levels,
  }),
  resources: search("/resources", "Look up resources: the skill and level that each needs, and its drops", {
    skill,
    drop,
    ...levels,
  }),
  tasks: search("/tasks/list", "Look up the tasks that a master may give, and their rewards", {
    type: z.enum(["monsters", "items"]).optional(),
    skill,
    ...levels,
  }),
  raids: search("/raids", "Look up raids: monster, schedule and rewards", {
    name,
    active: z.boolean().optional(),
  }),
  effects: search("/effects", "Look up what an item's or a monster's effect does"),
  achievements: read(
    "List the achievements, with your account's progress",
    ShortPage.extend({
      type: Code.optional().describe("Such as gathering"),
      completed: z.boolean().optional(),
    }),
    (query, { character }) => [path`/accounts/${character.sheet.account}/achievements`, query],
  ),
};
