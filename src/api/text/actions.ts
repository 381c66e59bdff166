import { z } from "zod";
import { type Action, isFinished } from "../../model/action.js";
import { Body } from "../../model/body.js";
import { Position } from "../../model/entity.js";
import type { ErrorInfo } from "../../model/errors.js";
import { Avatar } from "../../model/world.js";
import { bytesOf } from "../../worlds/look/fit.js";
import { describeBody, describePosition } from "../../worlds/look/phrases.js";
import { describeValue, quote, word } from "../../worlds/look/quote.js";
import { firstPage, nextStep, quotedError, RESULT_BYTES, type TextResult } from "./result.js";
import { type Fields, runOperation, type TextCall } from "./text-call.js";

const PROGRESS_SECONDS = 1;
const ITEM_BYTES = 1500;
const TEXT_PIECE = /.{1,1000}/gsu;

const STOP_WAIT_SECONDS = 25;

const Steps = z.array(
  z.object({
    step: z.number(),
    did: z.string(),
    status: z.string(),
    runs: z.number().optional(),
    result: z.record(z.string(), z.unknown()).optional(),
  }),
);

interface Item {
  path: string;
  value: unknown;
}

/** Splits a large value into parts that can be paged: list items, fields, and pieces of a long text. */
function itemsOf(value: unknown, path: string): Item[] {
  if (bytesOf(value) <= ITEM_BYTES) return [{ path, value }];
  if (typeof value === "string")
    return (value.match(TEXT_PIECE) ?? []).map((piece) => ({ path, value: piece }));
  return Object.entries(value ?? {}).flatMap(([key, item]) => itemsOf(item, `${path}.${key}`));
}

export function describeAction({ kind, command, world, id, status }: Action): string {
  return `${kind}${command === undefined ? "" : ` ${word(command)}`} in ${world}: ${status} (action ${id})`;
}

/** The progress of an unfinished action, or of a plan whose result was lost in a crash. */
export function describeProgress(action: Action): string | undefined {
  const { kind, progress, result } = action;
  const matters = !isFinished(action) || (kind === "plan" && !result);
  return progress && matters ? describeValue(progress) : undefined;
}

function describeStep({ step, did, status, runs, result = {} }: z.infer<typeof Steps>[number]): string {
  const position = did === "move" && !result.route ? Position.safeParse(result.position).data : undefined;
  const fields = Object.keys(result).length > 0 ? ` ${runs ? "last: " : ""}${describeValue(result)}` : "";
  return `${step}. ${word(did)}${runs === undefined ? "" : ` ×${runs}`}: ${status}${position ? ` ${describePosition(position)}` : fields}`;
}

export function describeResult({ kind, result = {} }: Action): string[] {
  const avatar = kind === "join" ? Avatar.safeParse(result.avatar).data : undefined;
  const position = kind === "command" ? undefined : Position.safeParse(result.position).data;
  const where = position ? ` ${describePosition(position)}` : "";
  if (avatar) return [`You are ${quote(avatar.name)} [id ${word(avatar.entity)}]${where}. Call look next.`];
  const here = position ? [`You are${where}.`] : [];
  const steps = kind === "plan" ? Steps.safeParse(result.steps).data : undefined;
  if (steps) {
    const body = Body.safeParse(result.body).data;
    return [...steps.map(describeStep), ...here, ...(body ? describeBody(body) : [])];
  }
  const rest = Object.entries(result).filter(([key]) => !position || key !== "position");
  return [...here, ...(rest.length > 0 ? [`Result: ${describeValue(Object.fromEntries(rest))}`] : [])];
}

function adviceWhileRunning({ transport }: TextCall, { id }: Action, stopping: boolean): string {
  const state = stopping ? "It is stopping, once what has been sent is answered." : "It carries on.";
  const orCancel = { mcp: ", or cancel", rest: `, or POST /v1/actions/${id}/cancel` };
  const wait = {
    mcp: `Call action with id "${id}" and wait`,
    rest: `GET /v1/actions/${id}?wait=25 waits for it`,
  };
  return `${state} ${wait[transport]}${stopping ? "" : orCancel[transport]}.`;
}

function adviceAfter({ kind, result }: Action, error: ErrorInfo): string | undefined {
  const resend =
    kind === "plan" && result ? "Steps marked done need no repeat: send the rest as a new plan." : "";
  return [nextStep(error), resend].filter(Boolean).join(" ") || undefined;
}

function renderAction(call: TextCall, action: Action, { offset = 0, cancel }: Fields): TextResult {
  const { input: _echo, result, ...shown } = action;
  const { id, error } = action;
  const progress = describeProgress(action);
  const going = !isFinished(action);
  const head = [
    describeAction(action),
    ...(error ? [quotedError(error)] : []),
    ...(progress ? [`Progress: ${progress}`] : []),
  ];
  const finish = (body: string[], fields: Fields, advice: string | undefined): TextResult => ({
    lines: [...head, ...body, ...(advice ? [advice] : [])],
    fields: { ...shown, ...fields, advice },
    error,
    status: going ? 202 : undefined,
  });

  if (going) return finish([], { result }, adviceWhileRunning(call, action, cancel === true));
  if (bytesOf(result) <= RESULT_BYTES)
    return finish(describeResult(action), { result }, error && adviceAfter(action, error));
  const all = itemsOf(result, "result");
  const items = firstPage(all.slice(Number(offset)));
  const end = Number(offset) + items.length;
  const next = end < all.length ? end : undefined;
  const more = {
    mcp: `For more, call action with id "${id}" and offset ${next}.`,
    rest: `There is more. GET /v1/actions/${id} gives it all as JSON.`,
  };
  return finish(
    items.map(({ path, value }) => `${word(path)}: ${describeValue(value)}`),
    { items, total: all.length, next },
    next === undefined ? undefined : more[call.transport],
  );
}

/** Runs an operation that gives an action, and waits for its outcome while reporting progress. */
async function follow(call: TextCall, name: string, fields: Fields): Promise<Action> {
  const { report, signal } = call;
  const deadline = performance.now() + Number(fields.wait) * 1000;
  const left = (): number => Math.max(0, deadline - performance.now()) / 1000;
  const wait = (): number => (report ? Math.min(left(), PROGRESS_SECONDS) : left());
  let action = await runOperation<Action>(call, name, { ...fields, wait: wait() });
  while (!isFinished(action) && left() > 0 && !signal().aborted) {
    report?.(`${describeAction(action)}${action.progress ? ` ${describeValue(action.progress)}` : ""}`);
    action = await runOperation<Action>(call, "action", { id: action.id, wait: wait() });
  }
  return action;
}

export async function act(call: TextCall, fields: Fields, verb: string): Promise<TextResult> {
  return renderAction(call, await follow(call, verb, fields), {});
}

export async function checkAction(call: TextCall, fields: Fields): Promise<TextResult> {
  const { cancel = false, wait } = fields;
  // The tool's own default is not to wait, but whoever cancels wants to know how it ended.
  const asked = cancel && call.transport === "mcp" ? { ...fields, wait: wait || STOP_WAIT_SECONDS } : fields;
  const action = await follow(call, cancel ? "cancelAction" : "action", asked);
  const shown = renderAction(call, action, fields);
  const asWished = cancel && action.status === "cancelled";
  return {
    ...shown,
    error: asWished ? undefined : shown.error,
    status: cancel && shown.status ? shown.status : 200,
  };
}
