import type { CallToolResult } from "@modelcontextprotocol/server";
import { type Action, isFinished } from "../../model/action.js";
import { Position } from "../../model/entity.js";
import { Avatar } from "../../model/world.js";
import { bytesOf } from "../../worlds/look/fit.js";
import { quote, word } from "../../worlds/look/quote.js";
import { describePosition } from "../../worlds/look/text.js";
import { type Fields, operate, type Visit } from "./operate.js";
import { describeValue, firstPage, nextStep, quotedError, RESULT_BYTES, toolResult } from "./result.js";

const PROGRESS_SECONDS = 1;
const ITEM_BYTES = 1500;
const TEXT_PIECE = /.{1,1000}/gsu;

interface Item {
  path: string;
  value: unknown;
}

/** A large value as small whole parts: list items, fields, and pieces of a long text. */
function itemsOf(value: unknown, path: string): Item[] {
  if (bytesOf(value) <= ITEM_BYTES) return [{ path, value }];
  if (typeof value === "string")
    return (value.match(TEXT_PIECE) ?? []).map((piece) => ({ path, value: piece }));
  return Object.entries(value ?? {}).flatMap(([key, item]) => itemsOf(item, `${path}.${key}`));
}

export function describeAction({ kind, command, world, id, status }: Action): string {
  return `${kind}${command === undefined ? "" : ` ${word(command)}`} in ${world}: ${status} (action ${id})`;
}

function describeResult({ kind, result = {} }: Action): string[] {
  const avatar = kind === "join" ? Avatar.safeParse(result.avatar).data : undefined;
  const position = kind === "command" ? undefined : Position.safeParse(result.position).data;
  const where = position ? ` ${describePosition(position)}` : "";
  if (avatar) return [`You are ${quote(avatar.name)} [id ${word(avatar.entity)}]${where}. Call look next.`];
  const rest = Object.entries(result).filter(([key]) => !position || key !== "position");
  return [
    ...(position ? [`You are${where}.`] : []),
    ...(rest.length > 0 ? [`Result: ${describeValue(Object.fromEntries(rest))}`] : []),
  ];
}

function showAction(action: Action, offset: number, isError: boolean): CallToolResult {
  const { input: _echo, result, ...shown } = action;
  const { id, error, progress } = action;
  const going = !isFinished(action);
  const lines = [
    describeAction(action),
    ...(error ? [quotedError(error)] : []),
    ...(going && progress ? [`Progress: ${describeValue(progress)}`] : []),
  ];
  const finish = (body: string[], fields: Fields, advice: string | undefined): CallToolResult =>
    toolResult([...lines, ...body, ...(advice ? [advice] : [])], { ...shown, ...fields, advice }, isError);

  if (going) return finish([], { result }, `It carries on. Call action with id "${id}" and wait, or cancel.`);
  if (bytesOf(result) <= RESULT_BYTES)
    return finish(describeResult(action), { result }, error && nextStep(error));
  const all = itemsOf(result, "result");
  const items = firstPage(all.slice(offset));
  const next = offset + items.length < all.length ? offset + items.length : undefined;
  return finish(
    items.map(({ path, value }) => `${word(path)}: ${describeValue(value)}`),
    { items, total: all.length, next },
    next === undefined ? undefined : `For more, call action with id "${id}" and offset ${next}.`,
  );
}

/** Runs an operation that gives an action, and waits for its outcome while reporting progress. */
async function follow(visit: Visit, name: string, fields: Fields): Promise<Action> {
  const { report, signal } = visit;
  const deadline = Date.now() + Number(fields.wait) * 1000;
  const left = (): number => Math.max(0, deadline - Date.now()) / 1000;
  const wait = (): number => (report ? Math.min(left(), PROGRESS_SECONDS) : left());
  let action = await operate<Action>(visit, name, { ...fields, wait: wait() });
  while (!isFinished(action) && left() > 0 && !signal().aborted) {
    report?.(`${describeAction(action)}${action.progress ? ` ${describeValue(action.progress)}` : ""}`);
    action = await operate<Action>(visit, "action", { id: action.id, wait: wait() });
  }
  return action;
}

export async function act(visit: Visit, fields: Fields, verb: string): Promise<CallToolResult> {
  const action = await follow(visit, verb, fields);
  return showAction(action, 0, action.error !== undefined);
}

export async function checkAction(visit: Visit, fields: Fields): Promise<CallToolResult> {
  const action = await follow(visit, fields.cancel ? "cancelAction" : "action", fields);
  const asWished = fields.cancel === true && action.status === "cancelled";
  return showAction(action, Number(fields.offset ?? 0), action.error !== undefined && !asWished);
}
