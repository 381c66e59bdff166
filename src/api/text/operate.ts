import { z } from "zod";
import { ADMIN, takeTurn } from "../../common/scheduler.js";
import { WorldgateError } from "../../model/errors.js";
import { parseInput } from "../../model/input.js";
import { type Call, fieldsOf, NoFields, type Operation, operationNamed } from "../operation.js";
import { operations } from "../operations/index.js";
import type { Problem } from "../problem.js";

export type Fields = Record<string, unknown>;

/** Who has asked for text, and how to reach them before it is ready. */
export interface Visit extends Pick<Call, "core" | "agent" | "header" | "signal"> {
  face: "rest" | "mcp";
  /** Nothing but the text will be read. */
  textOnly: boolean;
  /** Absent when the client did not ask for progress. */
  report: ((message: string) => void) | undefined;
}

export function pathFieldsOf({ path }: Operation): string[] {
  return path.match(/(?<={)\w+/g) ?? [];
}

function parseOwn(schema: z.ZodType, fields: Fields): unknown {
  if (!(schema instanceof z.ZodObject)) return parseInput(schema, fields.input ?? {});
  const own = Object.entries(fields).filter(([name]) => name in fieldsOf(schema));
  return parseInput(schema, Object.fromEntries(own));
}

/**
 * Runs an operation of the table, which is a presenter's only way to the worlds. `fields` holds those of
 * its path, query and body side by side, and a free-form body as `input`. `T` is what it replies.
 */
export async function operate<T>(
  { report, face, textOnly, ...caller }: Visit,
  name: string,
  fields: Fields,
): Promise<T> {
  const operation = operationNamed(operations, name);
  await takeTurn(caller.agent?.id ?? ADMIN);
  const reply = await operation.run({
    ...caller,
    params: Object.fromEntries(pathFieldsOf(operation).map((field) => [field, String(fields[field])])),
    query: parseOwn(operation.query ?? NoFields, fields),
    body: operation.body && parseOwn(operation.body, fields),
  });
  if ("text" in reply) return reply.text as T;
  if (!("json" in reply)) throw new TypeError(`${name} has no reply that can be worded`);
  if ((reply.status ?? 200) < 400) return reply.json as T;
  // An action that failed is still an action.
  const { action, code, detail, field, native, retryAfter } = reply.json as Problem;
  if (action) return action as T;
  throw new WorldgateError(code, detail, { field, native, retryAfter });
}
