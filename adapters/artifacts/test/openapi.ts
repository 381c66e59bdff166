import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";

/** The document uses `nullable`, `min_items` and `max_items`, which JSON Schema lacks. */
function standardise(node) {
  if (Array.isArray(node)) return node.map(standardise);
  if (node === null || typeof node !== "object") return node;
  const { nullable, min_items: minItems, max_items: maxItems, ...rest } = node;
  const entries = Object.entries({ ...rest, ...(minItems && { minItems }), ...(maxItems && { maxItems }) });
  const schema = Object.fromEntries(entries.map(([key, value]) => [key, standardise(value)]));
  return nullable ? { anyOf: [schema, { type: "null" }] } : schema;
}

/** Checks that list what is wrong with a request or a reply. */
export function openApiChecks(document) {
  const text = JSON.stringify(standardise(document)).replaceAll('"#/components', '"api#/components');
  const { paths, components } = JSON.parse(text);
  const [exact, coercing] = [false, true].map((coerceTypes) =>
    addFormats(new Ajv2020({ strict: false, coerceTypes, inlineRefs: false })).addSchema(
      { components },
      "api",
    ),
  );
  const problems = (ajv, schema, value, where) =>
    ajv.validate(schema, value) ? [] : [`${where}: ${ajv.errorsText()}`];
  const operationOf = ({ method, path }) => {
    const fits = (template) => new RegExp(`^${template.replace(/{\w+}/g, "[^/]+")}$`).test(path);
    return paths[path in paths ? path : Object.keys(paths).find(fits)]?.[method.toLowerCase()];
  };
  const jsonSchemaOf = (part) => part?.content?.["application/json"].schema;

  return {
    request(request) {
      const { path, query = {}, headers = {}, body } = request;
      const operation = operationOf(request);
      if (!operation) return [`${path}: no such operation`];
      const found = Object.entries(query).flatMap(([name, value]) => {
        const parameter = operation.parameters?.find((known) => known.name === name && known.in === "query");
        return parameter
          ? problems(coercing, parameter.schema, value, `${path}?${name}`)
          : `${path}: unknown ${name}`;
      });
      if (operation.security && !headers.authorization?.startsWith("Bearer "))
        found.push(`${path}: no token`);
      if (!body) return operation.requestBody?.required ? [...found, `${path}: no body`] : found;
      return [
        ...found,
        ...problems(exact, jsonSchemaOf(operation.requestBody) ?? false, JSON.parse(body), path),
      ];
    },
    reply(reply) {
      const schema = jsonSchemaOf(operationOf(reply)?.responses[reply.status]) ?? false;
      return problems(exact, schema, JSON.parse(JSON.stringify(reply.body)), `${reply.path} ${reply.status}`);
    },
  };
}
