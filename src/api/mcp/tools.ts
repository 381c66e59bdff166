import type { Tool, ToolAnnotations } from "@modelcontextprotocol/server";
import { z } from "zod";
import { WorldgateError } from "../../model/errors.js";
import { Ref } from "../../model/fields.js";
import { inputSchemaOf, isRecord, parseInput } from "../../model/input.js";
import { suggest } from "../../model/nearest-word.js";
import { LookInput } from "../../model/verbs.js";
import { fieldsOf, operationNamed } from "../operation.js";
import { operations } from "../operations/index.js";
import { PRESENTERS, type Presenter } from "../text/index.js";
import type { TextResult } from "../text/result.js";
import { type Fields, pathFieldsOf, type TextCall } from "../text/text-call.js";
import { asVerb } from "../verb-synonyms.js";

/** Clients give up on a call after 60 seconds. */
const MAX_WAIT_SECONDS = 40;

/** What a tool adds to the operation of the same name. */
interface Extras {
  annotations: ToolAnnotations;
  note?: string;
  fields?: Record<string, z.ZodType>;
}

const READ_ONLY = { readOnlyHint: true };
const NON_DESTRUCTIVE = { readOnlyHint: false, destructiveHint: false };
const DESTRUCTIVE = { readOnlyHint: false, destructiveHint: true };

const EXTRAS = {
  worlds: { annotations: READ_ONLY, note: "Start here." },
  me: { annotations: READ_ONLY },
  join: { annotations: { ...NON_DESTRUCTIVE, idempotentHint: true } },
  leave: { annotations: { ...DESTRUCTIVE, idempotentHint: true } },
  look: { annotations: READ_ONLY, fields: { format: LookInput.shape.format.unwrap().default("text") } },
  move: { annotations: NON_DESTRUCTIVE, note: "`to` is {x, y, area?}, {area} or {entity}: an id or a name." },
  speak: { annotations: NON_DESTRUCTIVE, note: "To answer someone, give only text and replyTo." },
  listen: {
    annotations: NON_DESTRUCTIVE,
    note: "What `world` or `filter` leaves out is skipped, unless it is for you.",
    fields: { world: Ref.optional() },
  },
  commands: { annotations: READ_ONLY },
  command: { annotations: DESTRUCTIVE, fields: { input: z.record(z.string(), z.unknown()).optional() } },
  plan: { annotations: DESTRUCTIVE },
  action: {
    annotations: { ...NON_DESTRUCTIVE, idempotentHint: true },
    fields: {
      cancel: z.boolean().optional(),
      offset: z.int().min(0).max(1e9).optional().describe("In a long result"),
    },
  },
} satisfies Partial<Record<keyof typeof PRESENTERS, Extras>>;

/** Fields that need no description. Tool definitions go into every prompt, so each word costs tokens. */
const UNDESCRIBED = ["cursor", "name", "options", "entity", "z", "own"];
const PORTABLE_KEYWORDS = ["type", "description", "enum", "required", "default"];

/** Keeps only the JSON Schema keywords that every model vendor accepts. The full schema still checks arguments. */
function portableSchema(schema: unknown, described = true): Fields {
  if (!isRecord(schema)) return {};
  const kept = Object.entries(schema).filter(
    ([keyword, value]) =>
      PORTABLE_KEYWORDS.includes(keyword) && !isRecord(value) && (described || keyword !== "description"),
  );
  const { items, properties } = schema;
  const fields = Object.entries(properties ?? {}).map(([name, field]) => [
    name,
    portableSchema(field, described && !UNDESCRIBED.includes(name)),
  ]);
  return {
    ...Object.fromEntries(kept),
    ...(items !== undefined && { items: portableSchema(items, false) }),
    ...(fields.length > 0 && { properties: Object.fromEntries(fields) }),
  };
}

const tools = (Object.keys(EXTRAS) as (keyof typeof EXTRAS)[]).map((name) => {
  const { annotations, note, fields }: Extras = EXTRAS[name];
  const run: Presenter = PRESENTERS[name];
  const operation = operationNamed(operations, name);
  const { format: _restOnly, ...query } = fieldsOf(operation.query);
  const input = z.strictObject({
    ...Object.fromEntries(pathFieldsOf(operation).map((field) => [field, Ref])),
    ...fieldsOf(operation.body),
    ...query,
    ...fields,
  });
  const definition: Tool = {
    name,
    description: `${operation.summary.replace(/\.?$/, ".")}${note ? ` ${note}` : ""}`,
    // Some vendors refuse a tool without `properties`.
    inputSchema: { properties: {}, ...portableSchema(inputSchemaOf(input)), type: "object" },
    annotations,
  };
  return { definition, input, run };
});

export const toolDefinitions: Tool[] = tools.map(({ definition }) => definition);

/** Checks a call's arguments as REST would. Throws what is wrong with them. */
export function prepareCall(
  name: string,
  given: unknown,
): { waits: boolean; run(call: TextCall): Promise<TextResult> } {
  const tool = tools.find(({ definition }) => definition.name === name);
  if (!tool) {
    const advice = suggest(asVerb(name), Object.keys(EXTRAS), "tools");
    throw new WorldgateError("not_found", `There is no tool ${JSON.stringify(name.slice(0, 64))}. ${advice}`);
  }
  const fields: Fields = parseInput(tool.input, given ?? {});
  const wait = Math.min(Number(fields.wait ?? 0), MAX_WAIT_SECONDS);
  return { waits: wait > 0, run: (call) => tool.run(call, { ...fields, wait }, name) };
}
