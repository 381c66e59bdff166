import { z } from "zod";
import { WorldgateError } from "./errors.js";
import { didYouMean, suggest } from "./nearest-word.js";

type JsonSchema = z.core.JSONSchema.JSONSchema;
type Path = readonly PropertyKey[];

interface InputProblem {
  path: Path;
  /** Never holds the offending value, which may be a secret. */
  message: string;
}

/** Where the input was written. Each source has its own harmless sloppiness. */
type InputSource = "json" | "query" | "config";

const CLEAN_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;
const MAX_PROBLEMS_SHOWN = 5;
const inputSchemas = new WeakMap<z.ZodType, JsonSchema>();

/** The JSON Schema of what `schema` accepts. */
export function inputSchemaOf(schema: z.ZodType): JsonSchema {
  let json = inputSchemas.get(schema);
  if (!json) {
    const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
    json = rest;
    inputSchemas.set(schema, json);
  }
  return json;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

const asSchema = (candidate: unknown): JsonSchema => (isRecord(candidate) ? candidate : {});

function kindOf(value: unknown): string {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : typeof value;
}

/** Of a union, the branch that takes this value as it is, or else the first. */
function branchFor(schema: JsonSchema, value: unknown): JsonSchema {
  const branches = (schema.anyOf ?? schema.oneOf)?.map(asSchema);
  if (!branches) return schema;
  const fitting = branches.filter(({ type }) => (type === "integer" ? "number" : type) === kindOf(value));
  return fitting.length > 1 ? {} : (fitting[0] ?? branches[0] ?? {});
}

class Tidier {
  readonly unknownFields: InputProblem[] = [];
  private readonly source: InputSource;
  private readonly siblings: readonly string[];

  constructor(source: InputSource, siblings: readonly string[]) {
    this.source = source;
    this.siblings = siblings;
  }

  tidy(union: JsonSchema, value: unknown, path: Path): unknown {
    const schema = branchFor(union, value);
    switch (schema.type) {
      case "number":
      case "integer":
        return typeof value === "string" && CLEAN_NUMBER.test(value) ? Number(value) : value;
      case "boolean":
        return value === "true" || value === "false" ? value === "true" : value;
      case "string": {
        const unquoted = typeof value === "number" || typeof value === "boolean";
        return unquoted && this.source === "config" ? String(value) : value;
      }
      case "array": {
        const list = this.source === "query" && typeof value === "string" ? value.split(/\s*,\s*/) : value;
        if (!Array.isArray(list)) return value;
        return list.map((item, index) => this.tidy(asSchema(schema.items), item, [...path, index]));
      }
      case "object":
        return isRecord(value) ? this.tidyObject(schema, value, path) : value;
      default:
        return value;
    }
  }

  private tidyObject(schema: JsonSchema, value: Record<string, unknown>, path: Path): unknown {
    const known = schema.properties ?? {};
    const entries: [string, unknown][] = [];
    let listed = false;
    for (const [key, item] of Object.entries(value)) {
      if (Object.hasOwn(known, key)) {
        if (item !== null) entries.push([key, this.tidy(asSchema(known[key]), item, [...path, key])]);
      } else if (schema.additionalProperties !== false) {
        entries.push([key, this.tidy(asSchema(schema.additionalProperties), item, [...path, key])]);
      } else if (this.unknownFields.length < 2 * MAX_PROBLEMS_SHOWN) {
        const noun = this.source === "config" ? "key" : "field";
        const valid = [...(path.length === 0 ? this.siblings : []), ...Object.keys(known)];
        // The valid ones are listed once for each object.
        const advice = listed ? didYouMean(key, valid) : suggest(key, valid, `${noun}s`);
        const message = `is not a known ${noun}. ${advice}`.trim();
        listed = true;
        this.unknownFields.push({ path: [...path, key.slice(0, 64)], message });
      }
    }
    return Object.fromEntries(entries);
  }
}

const TYPE_WORDS: Record<string, string> = {
  int: "a whole number",
  number: "a number",
  string: "a string",
  boolean: "true or false",
  array: "a list",
  object: "an object",
  record: "an object",
};

const SIZE_UNITS: Record<string, string> = { string: " character(s) long", array: " item(s) long" };

const plainWords: z.core.$ZodErrorMap = (issue) => {
  if (issue.input === undefined) return "is required";
  switch (issue.code) {
    case "invalid_type":
      return `must be ${TYPE_WORDS[issue.expected] ?? issue.expected}`;
    case "too_small":
      return `must be ${issue.inclusive ? "at least" : "over"} ${issue.minimum}${SIZE_UNITS[issue.origin] ?? ""}`;
    case "too_big":
      return `must be ${issue.inclusive ? "at most" : "under"} ${issue.maximum}${SIZE_UNITS[issue.origin] ?? ""}`;
    case "invalid_value":
      return `must be one of ${issue.values.join(", ")}`;
    case "invalid_key":
      return `has a name that ${issue.issues[0]?.message ?? "is not valid"}`;
    default:
      return undefined;
  }
};

type InputResult<T> = { ok: true; value: T } | { ok: false; problems: InputProblem[] };

/**
 * Parses strictly, after forgiving what models and people get harmlessly wrong: a clean number
 * or boolean in quotes, and `null` for an absent field. `siblings` are fields that were taken out
 * to be parsed elsewhere, and are still worth suggesting.
 */
export function checkInput<T>(
  schema: z.ZodType<T>,
  input: unknown,
  source: InputSource,
  siblings: readonly string[] = [],
): InputResult<T> {
  const tidier = new Tidier(source, siblings);
  const parsed = schema.safeParse(tidier.tidy(inputSchemaOf(schema), input, []), { error: plainWords });
  if (parsed.success && tidier.unknownFields.length === 0) return { ok: true, value: parsed.data };
  const issues = parsed.error?.issues.map(({ path, message }) => ({ path, message })) ?? [];
  return { ok: false, problems: [...tidier.unknownFields, ...issues] };
}

export const dotted = (path: Path): string => path.map(String).join(".");

/** Like `checkInput`, but throws `invalid_request` naming the fields, which lie under `within`. */
export function parseInput<T>(
  schema: z.ZodType<T>,
  input: unknown,
  { source = "json", within = [] }: { source?: InputSource; within?: Path } = {},
): T {
  const result = checkInput(schema, input, source);
  if (result.ok) return result.value;
  const problems = result.problems
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map(({ path, message }) => ({ field: dotted([...within, ...path]), message }));
  const sentences = problems.map(
    ({ field, message }) => `${field ? `"${field}"` : "The input"} ${message.replace(/(?<![.?])$/, ".")}`,
  );
  throw new WorldgateError("invalid_request", sentences.join(" "), {
    field: problems[0]?.field || undefined,
  });
}
