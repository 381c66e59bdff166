import { z } from "zod";
import { messageOf } from "../model/errors.js";
import { dotted } from "../model/input.js";
import { readings } from "./diagnostics.js";
import type { Scope } from "./scope.js";

/** Why a frame could not be read, without any of its content, which may hold secrets. */
export function describeUnreadable(error: unknown): string {
  if (error instanceof SyntaxError) return "not JSON";
  if (!(error instanceof z.core.$ZodError)) return messageOf(error);
  return `unexpected shape at "${dotted(error.issues[0]?.path ?? [])}"`;
}

/** Like `schema.safeParse`, for a value from a world. It lets `worldgate doctor` list the fields that are not read. */
export function safeParseFrame<S extends z.ZodType>(
  schema: S,
  value: unknown,
): z.ZodSafeParseResult<z.output<S>> {
  const result = schema.safeParse(value);
  if (result.success) readings.publish(() => ({ schema, value }));
  return result;
}

/** Like `safeParseFrame`, but throws if the value does not fit. */
export function parseFrame<S extends z.ZodType>(schema: S, value: unknown): z.output<S> {
  const result = safeParseFrame(schema, value);
  if (result.success) return result.data;
  throw result.error;
}

/** The items of a list that fit the schema. Each other item is counted as a skipped frame. */
export function parseEach<T>(scope: Pick<Scope, "skipFrame">, schema: z.ZodType<T>, items: unknown[]): T[] {
  const parsed: T[] = [];
  for (const item of items) {
    const result = safeParseFrame(schema, item);
    if (result.success) parsed.push(result.data);
    else scope.skipFrame(describeUnreadable(result.error));
  }
  return parsed;
}

/** For a world's field that may be missing, null or of another type: all of those read as undefined. */
export function lenient<T>(schema: z.ZodType<T>): z.ZodCatch<z.ZodOptional<z.ZodType<T>>> {
  return schema.optional().catch(undefined);
}
