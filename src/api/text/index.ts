import type { Action } from "../../model/action.js";
import { act, checkAction } from "./acting.js";
import { listCommands } from "./commands.js";
import { listEvents, listen } from "./listening.js";
import { listing } from "./lists.js";
import { describeInJournal, me } from "./me.js";
import type { Fields, Visit } from "./operate.js";
import { getEntity, getWorld, listAreas, listEntities, listWorlds, look } from "./seeing.js";
import type { Shown } from "./shown.js";

/** Runs the operation of this name, and words its reply for a model. */
export type Presenter = (visit: Visit, fields: Fields, name: string) => Promise<Shown>;

/** By operation. `?format=text` and MCP's tools both come here. */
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
  cancelAction: (visit, fields) => checkAction(visit, { ...fields, cancel: true }),
  listen,
  listEvents,
} satisfies Record<string, Presenter>;
