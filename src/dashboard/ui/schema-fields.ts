type Schema = Record<string, unknown>;
export type Values = Record<string, unknown>;

export interface Field {
  name: string;
  label: string;
  required: boolean;
  hint: string;
  placeholder: string;
  control: "text" | "number" | "list" | "choice" | "json";
  choices: unknown[];
}

/** The name of the one field that stands for a body without known properties. */
const WHOLE_BODY = "";

const asSchema = (value: unknown): Schema => (typeof value === "object" && value ? (value as Schema) : {});
const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const asText = (value: unknown): string =>
  typeof value === "string" ? value : (JSON.stringify(value) ?? "");

/** A nullable value is entered like any other, since an empty field is left out. */
function withoutNull(schema: Schema): Schema {
  const [only, another] = asList(schema.anyOf ?? schema.oneOf)
    .map(asSchema)
    .filter(({ type }) => type !== "null");
  const types = asList(schema.type).filter((type) => type !== "null");
  return { ...schema, ...(types.length === 1 && { type: types[0] }), ...(another ? {} : only) };
}

function controlFor({ type, items }: Schema): Field["control"] {
  if (type === "string") return "text";
  if (type === "number" || type === "integer") return "number";
  return type === "array" && asSchema(items).type === "string" ? "list" : "json";
}

function fieldOf(name: string, schema: Schema, required: boolean): Field {
  const choices = schema.type === "boolean" ? [true, false] : asList(schema.enum);
  const control = choices.length > 0 ? "choice" : controlFor(schema);
  const format = control === "list" ? "Separated by commas" : control === "json" ? "JSON" : "";
  const label = asText(schema.title ?? name);
  const placeholder = asText(schema.default) || format;
  return { name, label, required, hint: asText(schema.description), placeholder, control, choices };
}

/** Schemas come from worlds, so nothing about their shape is taken on trust. */
export function fieldsOf(schema: Schema): Field[] {
  const properties = Object.entries(asSchema(schema.properties));
  if (properties.length === 0 && schema.additionalProperties !== false)
    return [fieldOf(WHOLE_BODY, { title: "Input" }, false)];
  const required = asList(schema.required);
  return properties.map(([name, property]) =>
    fieldOf(name, withoutNull(asSchema(property)), required.includes(name)),
  );
}

function parse({ control, choices, label }: Field, typed: string): unknown {
  if (control === "text") return typed;
  if (control === "number") return Number(typed);
  if (control === "choice") return choices.find((choice) => asText(choice) === typed);
  if (control === "list" && !typed.startsWith("["))
    return typed.split(",").flatMap((item) => item.trim() || []);
  try {
    return JSON.parse(typed);
  } catch {
    throw new Error(`"${label}" must be JSON, such as {"x": 1}, [1, 2] or "text".`);
  }
}

/** The body that a form's text stands for. Empty fields are left out. */
export function valuesOf(fields: Field[], typed: ReadonlyMap<string, string>): Values {
  const values = Object.fromEntries(
    fields.flatMap((field) => {
      const text = typed.get(field.name);
      return text ? [[field.name, parse(field, text)]] : [];
    }),
  );
  return WHOLE_BODY in values ? (values[WHOLE_BODY] as Values) : values;
}
