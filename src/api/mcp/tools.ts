import type { CallToolResult, Tool, ToolAnnotations } from "@modelcontextprotocol/server";
import { z } from "zod";
import { WorldgateError } from "../../model/errors.js";
import { Ref } from "../../model/fields.js";
import { inputSchemaOf, isRecord, parseInput } from "../../model/input.js";
import { suggest } from "../../model/nearest-word.js";
import { LookInput } from "../../model/verbs.js";
import { fieldsOf, operationNamed } from "../operation.js";
import { operations } from "../operations/index.js";
import { asVerb } from "../verb-synonyms.js";
import { act, checkAction } from "./acting.js";
import { listen } from "./listening.js";
import { type Fields, pathFieldsOf, type Visit } from "./operate.js";
import { listCommands, listWorlds, look } from "./seeing.js";

/** Clients give up on a call after 60 seconds. */
const MAX_WAIT_SECONDS = 40;

/** What a tool adds to the operation of the same name. */
interface Extras {
  annotations: ToolAnnotations;
  note?: string;
  fields?: Record<string, z.ZodType>;
  run(visit: Visit, fields: Fields, name: string): Promise<CallToolResult>;
}

const READS = { readOnlyHint: true };
const ADDS = { readOnlyHint: false, destructiveHint: false };
const RISKS = { readOnlyHint: false, destructiveHint: true };

const EXTRAS: Record<string, Extras> = {
  worlds: { run: listWorlds, annotations: READS, note: "Start here." },
  join: { run: act, annotations: { ...ADDS, idempotentHint: true } },
  leave: { run: act, annotations: { ...RISKS, idempotentHint: true } },
  look: {
    run: look,
    annotations: READS,
    fields: { format: LookInput.shape.format.unwrap().default("text") },
  },
  move: {
    run: act,
    annotations: ADDS,
    note: "`to` is {x, y, area?}, {area} or {entity}. A long journey returns an id for the action tool.",
  },
  speak: { run: act, annotations: ADDS, note: "To answer someone, give only text and replyTo." },
  listen: {
    run: listen,
    annotations: ADDS,
    note: "Speech to you waits until a call accepts it. All else that `world` or `filter` leaves out is skipped.",
    fields: { world: Ref.optional().describe("Only this world; all of them by default") },
  },
  commands: { run: listCommands, annotations: READS },
  command: {
    run: act,
    annotations: RISKS,
    note: "The commands tool lists them.",
    fields: {
      input: z.record(z.string(), z.unknown()).optional().describe("As the command's schema describes"),
    },
  },
  action: {
    run: checkAction,
    annotations: { ...ADDS, idempotentHint: true },
    fields: {
      cancel: z.boolean().optional().describe("Cancel it; a journey stops at its next leg"),
      offset: z.int().min(0).max(1e9).optional().describe("Where to go on in a long result"),
    },
  },
};

const PLAIN_KEYWORDS = ["type", "description", "enum", "required", "default"];

/** Only the keywords that every model vendor takes. The full schema still checks the arguments. */
function plain(schema: unknown): Fields {
  if (!isRecord(schema)) return {};
  const kept = Object.entries(schema).filter(
    ([keyword, value]) => PLAIN_KEYWORDS.includes(keyword) && !isRecord(value),
  );
  const { items, properties } = schema;
  const fields = Object.entries(properties ?? {}).map(([name, field]) => [name, plain(field)]);
  return {
    ...Object.fromEntries(kept),
    ...(items !== undefined && { items: plain(items) }),
    ...(fields.length > 0 && { properties: Object.fromEntries(fields) }),
  };
}

const tools = Object.entries(EXTRAS).map(([name, { annotations, note, fields, run }]) => {
  const operation = operationNamed(operations, name);
  const input = z.strictObject({
    ...Object.fromEntries(pathFieldsOf(operation).map((field) => [field, Ref])),
    ...fieldsOf(operation.body),
    ...fieldsOf(operation.query),
    ...fields,
  });
  const definition: Tool = {
    name,
    description: `${operation.summary.replace(/\.?$/, ".")}${note ? ` ${note}` : ""}`,
    inputSchema: { ...plain(inputSchemaOf(input)), type: "object" },
    annotations,
  };
  return { definition, input, run };
});

export const toolDefinitions: Tool[] = tools.map(({ definition }) => definition);

/** Checks a call's arguments as REST would. Throws what is wrong with them. */
export function prepareCall(
  name: string,
  given: unknown,
): { waits: boolean; run(visit: Visit): Promise<CallToolResult> } {
  const tool = tools.find(({ definition }) => definition.name === name);
  if (!tool) {
    const advice = suggest(asVerb(name), Object.keys(EXTRAS), "tools");
    throw new WorldgateError("not_found", `There is no tool ${JSON.stringify(name.slice(0, 64))}. ${advice}`);
  }
  const fields: Fields = parseInput(tool.input, given ?? {});
  const wait = Math.min(Number(fields.wait ?? 0), MAX_WAIT_SECONDS);
  return { waits: wait > 0, run: (visit) => tool.run(visit, { ...fields, wait }, name) };
}
