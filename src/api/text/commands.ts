import { isRecord } from "../../model/input.js";
import type { CommandInfo } from "../../model/verbs.js";
import { bytesOf, clipText, fitting } from "../../worlds/look/fit.js";
import { describeValue, word } from "../../worlds/look/quote.js";
import { cutPage, type Listing } from "./lists.js";
import { firstPage, RESULT_BYTES, type TextResult } from "./result.js";
import { type Fields, runOperation, type TextCall } from "./text-call.js";

const SUMMARY_BYTES = 80;
const LIST_BYTES = 3000;
const ALL = 1000;
const ASK_FOR_INPUT = "For a command's input, call commands with its name as q. q takes several names too.";

const propertiesOf = (schema: Fields): [string, Fields][] =>
  Object.entries(isRecord(schema.properties) ? schema.properties : {}).map(([name, field]) => [
    `${word(name)}${Array.isArray(schema.required) && schema.required.includes(name) ? "*" : ""}`,
    isRecord(field) ? field : {},
  ]);

/** A JSON Schema in a fraction of its size, as in `{code*: string, quantity: integer = 1}`. */
function describeSchema(schema: Fields): string {
  const { type = "any", enum: values, items, anyOf = schema.oneOf, description } = schema;
  const shape = (): string => {
    if (Array.isArray(values)) return values.map(describeValue).join("|");
    if ("const" in schema) return describeValue(schema.const);
    if (Array.isArray(anyOf)) return anyOf.filter(isRecord).map(describeSchema).join(" or ");
    if (isRecord(items)) return `[${describeSchema(items)}]`;
    if (!isRecord(schema.properties)) return word(String(type));
    return `{${propertiesOf(schema)
      .map(([name, field]) => `${name}: ${describeSchema(field)}`)
      .join(", ")}}`;
  };
  const byDefault = schema.default === undefined ? "" : ` = ${describeValue(schema.default)}`;
  return `${shape()}${byDefault}${typeof description === "string" ? ` (${describeValue(description)})` : ""}`;
}

function inFull({ name = "", description, readOnly, schema }: Partial<CommandInfo>): string {
  const input = schema && propertiesOf(schema).length > 0 ? ` Input: ${describeSchema(schema)}` : "";
  return `- ${word(name)}${readOnly ? " (read-only)" : ""}: ${describeValue(description)}${input}`;
}

function inBrief({ name, description, schema }: CommandInfo): string {
  const fields = propertiesOf(schema).map(([field]) => field);
  const [firstSentence = ""] = description.split(/(?<=\.)\s/, 1);
  return `- ${word(name)}(${fields.join(", ")}): ${describeValue(clipText(firstSentence, SUMMARY_BYTES))}`;
}

/** Describes commands in as much detail as fits. Commands that the query names are always described in full. */
function describeCommands(commands: CommandInfo[], query: string): string[] {
  const words = query.toLowerCase().split(/[\s,]+/);
  const named = commands.filter(({ name }) => words.includes(name.toLowerCase()));
  const others = commands.filter((command) => !named.includes(command));
  const detailed = (named.length > 0 ? [] : [inFull, inBrief])
    .map((describe) => ({ describe, lines: others.map(describe) }))
    .find(({ lines }) => bytesOf(lines) <= LIST_BYTES);
  if (detailed) return detailed.describe === inFull ? detailed.lines : [...detailed.lines, ASK_FOR_INPUT];
  const names = fitting(
    others.map(({ name }) => word(name)),
    RESULT_BYTES,
  );
  const rest = names.length < others.length ? ` and ${others.length - names.length} more` : "";
  if (named.length === 0) return [`Commands: ${names.join(", ")}${rest}`, ASK_FOR_INPUT];
  return [...named.map(inFull), ...(names.length > 0 ? [`Also: ${names.join(", ")}${rest}`] : [])];
}

export async function listCommands(call: TextCall, fields: Fields): Promise<TextResult> {
  const none = fields.q ? "No command matches. Try fewer words in q." : "This world has no commands.";
  const asked = call.textOnly ? { ...fields, limit: ALL } : fields;
  const { commands, next: after } = await runOperation<Listing<"commands", CommandInfo>>(
    call,
    "commands",
    asked,
  );
  if (call.textOnly) {
    const more = after === undefined ? [] : ["There are more. Narrow the list with q."];
    return {
      lines: commands.length > 0 ? [...describeCommands(commands, String(fields.q ?? "")), ...more] : [none],
    };
  }
  // Among hundreds of commands, a newcomer needs their names more than the first few schemas.
  const overview = !fields.q && firstPage(commands).length < commands.length;
  const listed: Partial<CommandInfo>[] = overview
    ? commands.map(({ name, description }) => ({ name, description: clipText(description, SUMMARY_BYTES) }))
    : commands;
  const { items, next, more } = await cutPage(call, "commands", fields, { items: listed, next: after });
  const advice = overview ? ASK_FOR_INPUT : undefined;
  return {
    lines: [...(items.length > 0 ? items.map(inFull) : [none]), ...(advice ? [advice] : []), ...more],
    fields: { commands: items, next, advice },
  };
}
