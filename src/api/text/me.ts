import type { Action } from "../../model/action.js";
import { type Me, RECENT_ACTIONS } from "../../model/me.js";
import type { Avatar } from "../../model/world.js";
import { clipText } from "../../worlds/look/fit.js";
import { describePosition } from "../../worlds/look/phrases.js";
import { describeValue, quote, word } from "../../worlds/look/quote.js";
import { describeAction, describeProgress } from "./actions.js";
import type { TextResult } from "./result.js";
import { type Fields, runOperation, type TextCall } from "./text-call.js";

const INPUT_BYTES = 100;
const RUNNING_SHOWN = 5;

function describeAvatar({ world, name, entity, position, status, reason, watch }: Avatar): string {
  const where = position ? ` ${describePosition(position)}` : "";
  const trouble = status === "online" ? "" : `; ${status}${reason ? ` ${quote(reason)}` : ""}`;
  return `- ${world}: ${quote(name)} [id ${word(entity)}]${where}${watch ? `; watching ${watch} around` : ""}${trouble}`;
}

/** A plan's step names, or the start of any other input. Clipped input is quoted, since it may end inside a string. */
function describeInput({ kind, input }: Action): string {
  if (kind === "plan" && Array.isArray(input.steps)) {
    const names = input.steps.map((step: Fields) =>
      word(String(step.command ?? (step.move ? "move" : "speak"))),
    );
    return ` [${names.slice(0, 10).join(", ")}${names.length > 10 ? ", …" : ""}]`;
  }
  const whole = describeValue(input);
  if (whole === "{}") return "";
  return ` ${Buffer.byteLength(whole) <= INPUT_BYTES ? whole : quote(clipText(whole.replaceAll('"', "'"), INPUT_BYTES))}`;
}

export function describeInJournal(action: Action): string {
  const { error } = action;
  const progress = describeProgress(action);
  const why = error ? `; ${error.code}: ${quote(error.detail)}` : "";
  const going = progress ? `; progress ${progress}` : "";
  return `${describeAction(action)}${describeInput(action)}${going}${why}`;
}

export async function me(call: TextCall): Promise<TextResult> {
  const known = await runOperation<Me>(call, "me", {});
  const { id, name, avatars, running, recent, waiting } = known;
  const section = (title: string, actions: Action[]): string[] =>
    actions.length === 0 ? [] : [title, ...actions.map((action) => `- ${describeInJournal(action)}`)];
  const lines = [
    `You are the agent ${id}, named ${quote(name)}.`,
    ...(avatars.length > 0
      ? ["Avatars:", ...avatars.map(describeAvatar)]
      : ["You are in no world. Join one."]),
    ...section(`Not finished (${running.length}):`, running.slice(0, RUNNING_SHOWN)),
    ...section("Last actions, newest first:", recent),
    ...(call.transport === "rest" && recent.length === RECENT_ACTIONS
      ? ["Older ones: GET /v1/actions?format=text, with &world= for one world."]
      : []),
    waiting > 0 ? `Waiting for you: ${waiting}. Call listen.` : "Nothing is waiting for you.",
  ];
  return { lines, fields: known };
}
