import type { Reading } from "../adapter/diagnostics.js";
import {
  asSchema,
  branchesOf,
  inputSchemaOf,
  isRecord,
  type JsonSchema,
  kindOf,
  MAX_NESTING,
} from "../model/input.js";

const MAX_OBJECTS = 20_000;
const ITEMS_SAMPLED = 50;
const MAX_FINDINGS = 500;

/** Fields whose value says what sort of frame or request an object is. */
export const TAG_FIELDS: readonly string[] = ["type", "event", "action", "command", "method", "op", "tool"];

function accepts({ type, enum: values, const: only }: JsonSchema, value: unknown): boolean {
  const kinds = [type ?? kindOf(value)].flat().map((kind) => (kind === "integer" ? "number" : kind));
  const allowed: unknown[] | undefined = only === undefined ? values : [only];
  return kinds.includes(kindOf(value)) && (allowed?.includes(value) ?? true);
}

/** Whether an object could be this branch of a union, going by the branch's fixed values. */
function hasTagsOf({ properties = {} }: JsonSchema, value: unknown): boolean {
  if (!isRecord(value)) return true;
  return Object.entries(properties).every(([key, field]) => {
    const only = asSchema(field).const;
    return only === undefined || value[key] === only;
  });
}

function tagOf(value: unknown): string {
  const tags = isRecord(value) ? TAG_FIELDS.map((field) => value[field]) : [];
  return tags.find((tag): tag is string => typeof tag === "string" && /^[\w.:-]{1,40}$/.test(tag)) ?? "";
}

const below = (path: string, key: string): string => (path ? `${path}.${key}` : key);

/** Compares what a world sends with the schemas that its adapter reads it by. */
export class FieldSurvey {
  /** By object, since an adapter may read one with several schemas that each know a part of it. */
  private readonly objects = new Map<Record<string, unknown>, { path: string; known: Set<string> }>();
  private readonly misfitting = new Set<string>();

  add({ schema, value }: Reading): void {
    this.walk(inputSchemaOf(schema), value, tagOf(value), 0);
  }

  /** Fields that the adapter knows, and took for absent because of their type or value. */
  get misfits(): string[] {
    return [...this.misfitting];
  }

  /** Fields that no schema names. */
  get unread(): string[] {
    const paths = [...this.objects].flatMap(([object, { path, known }]) =>
      Object.keys(object).flatMap((key) => (known.has(key) ? [] : below(path, key))),
    );
    return [...new Set(paths)];
  }

  private walk(union: JsonSchema, value: unknown, path: string, depth: number): void {
    if (value === null || value === undefined || depth > MAX_NESTING) return;
    const flat = (schema: JsonSchema): JsonSchema[] =>
      schema.anyOf || schema.oneOf ? branchesOf(schema).flatMap(flat) : [schema];
    const fitting = flat(union).filter((branch) => accepts(branch, value));
    if (fitting.length === 0 && this.misfitting.size < MAX_FINDINGS)
      this.misfitting.add(`${path} (an unexpected ${kindOf(value)})`);
    const schema = fitting.find((branch) => hasTagsOf(branch, value));
    if (!schema) return;
    if (Array.isArray(value)) {
      for (const [index, item] of value.slice(0, ITEMS_SAMPLED).entries())
        this.walk(asSchema(schema.prefixItems?.[index] ?? schema.items), item, `${path}[]`, depth + 1);
    } else if (isRecord(value) && schema.type === "object") this.walkObject(schema, value, path, depth);
  }

  private walkObject(schema: JsonSchema, value: Record<string, unknown>, path: string, depth: number): void {
    const { properties = {}, additionalProperties: others } = schema;
    const entry = this.objects.get(value) ?? { path, known: new Set(TAG_FIELDS) };
    if (this.objects.size < MAX_OBJECTS) this.objects.set(value, entry);
    for (const [key, item] of Object.entries(value)) {
      const named = Object.hasOwn(properties, key);
      if (!named && !others) continue;
      entry.known.add(key);
      // The keys of a map are data, so they stay out of the path.
      this.walk(asSchema(named ? properties[key] : others), item, below(path, named ? key : "*"), depth + 1);
    }
  }
}
