import type { Action } from "../../model/action.js";
import { act, checkAction } from "./actions.js";
import { listCommands } from "./commands.js";
import { listEvents, listen } from "./events.js";
import { listing } from "./lists.js";
import { describeInJournal, me } from "./me.js";
import type { TextResult } from "./result.js";
import type { Fields, TextCall } from "./text-call.js";
import { getEntity, getWorld, listAreas, listEntities, listWorlds, look } from "./worlds.js";

/** Runs the operation of this name, and words its reply for a model. */
export type Presenter = (call: TextCall, fields: Fields, name: string) => Promise<TextResult>;

/** The presenter of each operation. Both `?format=text` and the MCP tools use these. */
export const PRESENTERS = {
  me,
  worlds: listWorlds,
  getWorld,
  listAreas,
  look,
  listEntities,
  getEntity,
  commands: listCommands,
  join: act,
  leave: act,
  move: act,
  speak: act,
  command: act,
  plan: act,
  listActions: listing<Action>("actions", describeInJournal),
  action: checkAction,
  cancelAction: (call, fields) => checkAction(call, { ...fields, cancel: true }),
  listen,
  listEvents,
} satisfies Record<string, Presenter>;
