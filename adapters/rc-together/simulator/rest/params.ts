import type { HonoRequest } from "hono";
import { z } from "zod";
import { parseJson } from "../../../simulation/sockets.js";
import { invalid, refusal } from "./refusals.js";

export type Params = Record<string, unknown>;

const object = z.record(z.string(), z.unknown());

// Form encoding makes every value a string, and Rails casts them back.
export const integer = z.union(
  [
    z.int(),
    z
      .string()
      .regex(/^-?\d+$/)
      .transform(Number),
  ],
  "must be an integer",
);
export const flag = z.union([z.boolean(), z.stringbool()], "must be true or false");
export const presentText = z.string("can't be blank").regex(/\S/, "can't be blank");

/** The query string and the body, JSON or form-encoded, merged as Rails merges them. */
export async function readParams(request: HonoRequest): Promise<Params> {
  const query = nestFields(new URL(request.url).searchParams);
  const body = await request.text();
  if (body === "") return query;
  if (!request.header("content-type")?.includes("json")) {
    return { ...nestFields(new URLSearchParams(body)), ...query };
  }
  const json = object.safeParse(parseJson(body));
  if (!json.success) throw refusal(400, "The body is not a JSON object");
  return { ...json.data, ...query };
}

/** Turns `bot[x]=1` into `{bot: {x: "1"}}`. */
function nestFields(fields: URLSearchParams): Params {
  const params = new Map<string, unknown>();
  for (const [key, value] of fields) {
    const [, resource, field] = key.match(/^(\w+)\[(\w+)\]$/) ?? [];
    if (!resource || !field) params.set(key, value);
    else params.set(resource, { ...object.safeParse(params.get(resource)).data, [field]: value });
  }
  return Object.fromEntries(params);
}

/** Validates, refusing with the first field that is wrong. Unknown fields are dropped. */
export function validate<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw invalid(String(issue?.path[0] ?? "base"), issue?.message ?? "is invalid");
}

/** The fields under a resource's name, such as `wall`. Without that key, Rails wraps the top-level ones. */
export function fieldsOf(params: Params, resource: string): Params {
  const fields = object.safeParse(params[resource] ?? params);
  if (!fields.success) throw invalid(resource, "is required");
  return fields.data;
}
