import { z } from "zod";
import { WorldgateError } from "./errors.js";
import { didYouMean, suggest } from "./nearest-word.js";

export type JsonSchema = z.core.JSONSchema.JSONSchema;
type Path = readonly PropertyKey[];

interface InputProblem {
  path: Path;
  /** Never holds the offending value, which may be a secret. */
  message: string;
}

/** Where the input came from, which decides the harmless mistakes that are forgiven. */
type InputSource = "json" | "query" | "config";

interface Tolerance {
  /** Top-level fields that are parsed elsewhere, but that a "did you mean" hint may still suggest. */
  siblings?: readonly string[] | undefined;
  /** Keeps a blank that the schema accepts. In a world's own input it may have a meaning, such as clearing a note. */
  blanks?: "keepValid" | undefined;
  /** Fields, by dotted path, whose blanks are never dropped. */
  literal?: readonly string[] | undefined;
}

const CLEAN_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;
const MAX_PROBLEMS_SHOWN = 5;
export const MAX_NESTING = 32;
/**
 * Fields that n8n adds to a tool's arguments, which are ignored. So is its `action`, but only if it is
 * "sendMessage".
 */
const BOOKKEEPING = ["toolCallId", "tool", "sessionId", "chatInput"];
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

export function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((item) => nestsDeeperThan(item, levels - 1));
}

export const asSchema = (candidate: unknown): JsonSchema => (isRecord(candidate) ? candidate : {});

export function kindOf(value: unknown): string {
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : typeof value;
}

/** The branch of a union that has this value's type, or else the first. If several do, an empty schema. */
function branchFor(schema: JsonSchema, value: unknown): JsonSchema {
  const branches = (schema.anyOf ?? schema.oneOf)?.map(asSchema);
  if (!branches) return schema;
  const fitting = branches.filter(({ type }) => (type === "integer" ? "number" : type) === kindOf(value));
  return fitting.length > 1 ? {} : (fitting[0] ?? branches[0] ?? {});
}

export const branchesOf = (schema: JsonSchema): JsonSchema[] =>
  (schema.anyOf ?? schema.oneOf)?.map(asSchema) ?? [schema];

/** Parses a JSON string where the schema wants an object or list and takes no free text. Other values are unchanged. */
function unquoted(schema: JsonSchema, value: unknown): unknown {
  if (typeof value !== "string" || !/^\s*[[{]/.test(value)) return value;
  const branches = branchesOf(schema);
  if (branches.some((branch) => branch.type === "string" && !branch.enum && !branch.const)) return value;
  try {
    const parsed: unknown = JSON.parse(value);
    const wanted = branches.some(({ type }) => type === kindOf(parsed));
    return wanted && !nestsDeeperThan(parsed, MAX_NESTING) ? parsed : value;
  } catch {
    return value;
  }
}

const isBlank = (value: unknown): boolean => value === "" || (Array.isArray(value) && value.length === 0);

function takesBlank(union: JsonSchema, blank: unknown): boolean {
  const { type, minItems, minLength, enum: values, pattern } = branchFor(union, blank);
  const matches = pattern === undefined || new RegExp(pattern).test("");
  return (
    [type ?? kindOf(blank)].flat().some((each) => each === kindOf(blank)) &&
    !minItems &&
    !minLength &&
    !values &&
    matches
  );
}

class Normalizer {
  readonly unknownFields: InputProblem[] = [];
  private readonly source: InputSource;
  private readonly tolerance: Tolerance;

  constructor(source: InputSource, tolerance: Tolerance) {
    this.source = source;
    this.tolerance = tolerance;
  }

  normalize(union: JsonSchema, given: unknown, path: Path): unknown {
    const value = this.source === "config" ? given : unquoted(union, given);
    const schema = branchFor(union, value);
    switch (schema.type) {
      case "number":
      case "integer":
        return typeof value === "string" && CLEAN_NUMBER.test(value) ? Number(value) : value;
      case "boolean":
        return value === "true" || value === "false" ? value === "true" : value;
      case "string": {
        const isBare = typeof value === "number" || typeof value === "boolean";
        return isBare && this.source === "config" ? String(value) : value;
      }
      case "array": {
        const list = this.source === "query" && typeof value === "string" ? value.split(/\s*,\s*/) : value;
        if (!Array.isArray(list)) return value;
        return list.map((item, index) => this.normalize(asSchema(schema.items), item, [...path, index]));
      }
      case "object":
        return isRecord(value) ? this.normalizeObject(schema, value, path) : value;
      default:
        return value;
    }
  }

  private normalizeObject(schema: JsonSchema, value: Record<string, unknown>, path: Path): unknown {
    const known = schema.properties ?? {};
    const entries: [string, unknown][] = [];
    let listed = false;
    for (const [key, item] of Object.entries(value)) {
      if (Object.hasOwn(known, key)) {
        const field = asSchema(known[key]);
        const isOptional = !schema.required?.includes(key);
        if (item === null || (isOptional && this.standsForAbsent(field, item, [...path, key]))) continue;
        entries.push([key, this.normalize(field, item, [...path, key])]);
      } else if (schema.additionalProperties !== false) {
        entries.push([key, this.normalize(asSchema(schema.additionalProperties), item, [...path, key])]);
      } else if (!this.isBookkeeping(key, item, path) && this.unknownFields.length < 2 * MAX_PROBLEMS_SHOWN) {
        const noun = this.source === "config" ? "key" : "field";
        const valid = [...(path.length === 0 ? (this.tolerance.siblings ?? []) : []), ...Object.keys(known)];
        // The valid fields are listed only once for each object.
        const advice = listed ? didYouMean(key, valid) : suggest(key, valid, `${noun}s`);
        const message = `is not a known ${noun}. ${advice}`.trim();
        listed = true;
        this.unknownFields.push({ path: [...path, key.slice(0, 64)], message });
      }
    }
    return Object.fromEntries(entries);
  }

  /** Whether a blank means that the field is absent. Forms and workflow tools send every field, even unused ones. */
  private standsForAbsent(schema: JsonSchema, given: unknown, path: Path): boolean {
    const { blanks, literal } = this.tolerance;
    if (this.source === "config" || literal?.includes(dotted(path))) return false;
    const value = unquoted(schema, given);
    if (blanks === "keepValid") return isBlank(value) && !takesBlank(schema, value);
    const fields = isRecord(value) ? Object.entries(value) : [];
    const allBlank = fields.every(
      ([key, item]) =>
        isBlank(item) &&
        Object.hasOwn(schema.properties ?? {}, key) &&
        !literal?.includes(dotted([...path, key])),
    );
    return isBlank(value) || (fields.length > 0 && allBlank);
  }

  private isBookkeeping(key: string, value: unknown, path: Path): boolean {
    const isKnown = BOOKKEEPING.includes(key) || (key === "action" && value === "sendMessage");
    return isKnown && path.length === 0 && this.source !== "config";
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
 * or boolean in quotes, an object or list as a JSON string, `null` or a blank for an absent field,
 * and a workflow tool's bookkeeping.
 */
export function checkInput<T>(
  schema: z.ZodType<T>,
  input: unknown,
  source: InputSource,
  tolerance: Tolerance = {},
): InputResult<T> {
  const normalizer = new Normalizer(source, tolerance);
  const parsed = schema.safeParse(normalizer.normalize(inputSchemaOf(schema), input, []), {
    error: plainWords,
  });
  if (parsed.success && normalizer.unknownFields.length === 0) return { ok: true, value: parsed.data };
  const issues = parsed.error?.issues.map(({ path, message }) => ({ path, message })) ?? [];
  return { ok: false, problems: [...normalizer.unknownFields, ...issues] };
}

export const dotted = (path: Path): string => path.map(String).join(".");

/** Like `checkInput`, but throws `invalid_request` naming the fields, which lie under `within`. */
export function parseInput<T>(
  schema: z.ZodType<T>,
  input: unknown,
  { source = "json", within = [], ...tolerance }: { source?: InputSource; within?: Path } & Tolerance = {},
): T {
  const result = checkInput(schema, input, source, tolerance);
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
