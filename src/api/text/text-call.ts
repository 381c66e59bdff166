import { z } from "zod";
import { ADMIN, takeTurn } from "../../common/scheduler.js";
import { WorldgateError } from "../../model/errors.js";
import { parseInput } from "../../model/input.js";
import { type Call, fieldsOf, NoFields, type Operation, operationNamed } from "../operation.js";
import { operations } from "../operations/index.js";
import type { Problem } from "../problem.js";

export type Fields = Record<string, unknown>;

/** A call that wants its reply as text, through `?format=text` or an MCP tool. */
export interface TextCall extends Pick<Call, "core" | "agent" | "header" | "signal"> {
  transport: "rest" | "mcp";
  /** Whether the caller gets only the text, without structured content. */
  textOnly: boolean;
  /** Sends a progress notification. Absent when the client did not ask for progress. */
  report: ((message: string) => void) | undefined;
}

export function pathFieldsOf({ path }: Operation): string[] {
  return path.match(/(?<={)\w+/g) ?? [];
}

function parseFields(schema: z.ZodType, fields: Fields): unknown {
  if (!(schema instanceof z.ZodObject)) return parseInput(schema, fields.input ?? {});
  const own = Object.entries(fields).filter(([name]) => name in fieldsOf(schema));
  return parseInput(schema, Object.fromEntries(own));
}

/**
 * Runs an operation by name. Presenters act on worlds only through this. `fields` merges the path, query and body
 * fields, with a free-form body under `input`. `T` is the type of the reply.
 */
export async function runOperation<T>(
  { report, transport, textOnly, ...caller }: TextCall,
  name: string,
  fields: Fields,
): Promise<T> {
  const operation = operationNamed(operations, name);
  await takeTurn(caller.agent?.id ?? ADMIN);
  const reply = await operation.run({
    ...caller,
    params: Object.fromEntries(pathFieldsOf(operation).map((field) => [field, String(fields[field])])),
    query: parseFields(operation.query ?? NoFields, fields),
    body: operation.body && parseFields(operation.body, fields),
  });
  if ("text" in reply) return reply.text as T;
  if (!("json" in reply)) throw new TypeError(`${name} has no reply that can be worded`);
  if ((reply.status ?? 200) < 400) return reply.json as T;
  // Return a failed action instead of throwing, so that the presenter can describe it.
  const { action, code, detail, field, native, retryAfter } = reply.json as Problem;
  if (action) return action as T;
  throw new WorldgateError(code, detail, { field, native, retryAfter });
}
