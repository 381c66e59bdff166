import { isRecord } from "../model/input.js";
import { describeApi, PROBLEM_RESPONSE } from "./openapi.js";
import type { Operation } from "./operation.js";

type Json = Record<string, unknown>;

/** GPT actions give up on a call after 45 seconds. */
const MAX_WAIT_SECONDS = 40;
const FREE_FORM_ADVICE =
  "The body is the command's own fields. If you cannot send fields that are not listed here, run it as the one step of a plan: {steps: [{command, input}]}.";

const mapValues = (record: Json, change: (value: Json, key: string) => unknown): Json =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value as Json, key)]));

/** Adds `properties` to every object schema, since GPT actions require it. The same values stay valid. */
function withProperties(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withProperties);
  if (!isRecord(value)) return value;
  const copy = mapValues(value, withProperties);
  if (copy.type !== "object" || copy.properties) return copy;
  const { propertyNames: _names, additionalProperties: values, ...rest } = copy;
  const admitsAll = values === undefined || (isRecord(values) && Object.keys(values).length === 0);
  return { ...rest, properties: {}, additionalProperties: admitsAll || values };
}

function withShortWait(name: unknown, schema: Json): Json {
  return name === "wait" ? { ...schema, maximum: MAX_WAIT_SECONDS } : schema;
}

function forModel({ parameters, requestBody, responses, ...rest }: Json): Json {
  const body = requestBody as { content: { "application/json": { schema: Json } } } | undefined;
  const input = body?.content["application/json"].schema;
  const fields = isRecord(input?.properties)
    ? { properties: mapValues(input.properties, (schema, name) => withShortWait(name, schema)) }
    : undefined;
  return {
    ...rest,
    ...(input && !fields && { description: FREE_FORM_ADVICE }),
    // Without this, ChatGPT asks its user before every POST and offers no "Always allow".
    "x-openai-isConsequential": false,
    parameters: (parameters as { name: string; in: string; schema: Json }[])
      // GPT actions send no headers but the key's.
      .filter((parameter) => parameter.in !== "header")
      .map(({ schema: { description, ...schema }, ...parameter }) => ({
        ...parameter,
        description,
        schema: withShortWait(parameter.name, schema),
      })),
    ...(body && {
      requestBody: { ...body, content: { "application/json": { schema: { ...input, ...fields } } } },
    }),
    // Importers follow references to schemas more reliably than others.
    responses: { ...(responses as Json), default: PROBLEM_RESPONSE },
  };
}

/** The OpenAPI document for tools that turn operations into a model's functions. It keeps to what GPT actions take. */
export function describeApiForAgents(operations: readonly Operation[]): Json {
  const document = describeApi(operations);
  const paths = mapValues(document.paths as Json, (methods) => mapValues(methods, forModel));
  return withProperties({ ...document, paths }) as Json;
}
