import { existsSync, readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { available, dataFile } from "../../../test/support/needs.js";

export const OPENAPI = "openapi-v2.v0.530.1.min.json";
export const text = (file) => readFileSync(dataFile(`spacemolt/${file}`), "utf8");
export const read = (file) => JSON.parse(text(file));
const HANDSHAKE = {
  welcome: "WelcomePayload",
  registered: "RegisteredPayload",
  logged_in: "LoggedInPayload",
};
const PUSHES = "push-schemas.v0.547.0.json";

export const hasData = available("../shared/data", existsSync(dataFile(`spacemolt/${OPENAPI}`)));

/** The name of each push type's schema. */
export function pushSchemaNames() {
  const names = Object.keys(read(PUSHES).components.schemas).filter((name) =>
    name.startsWith("Notification_"),
  );
  return {
    ...HANDSHAKE,
    ...Object.fromEntries(names.map((name) => [name.replace("Notification_", ""), name])),
  };
}

/** The least payload that a push type's schema allows. Each string is its field's name. */
export function samplePush(type) {
  const { schemas } = read(PUSHES).components;
  const sample = (schema, name) => {
    if (schema.$ref) return sample(schemas[schema.$ref.split("/").at(-1)], name);
    if (schema.type !== "object")
      return schema.enum?.[0] ?? { string: name, array: [], boolean: false }[schema.type] ?? 1;
    return Object.fromEntries(
      (schema.required ?? []).map((key) => [key, sample(schema.properties[key], key)]),
    );
  };
  return sample(schemas[pushSchemaNames()[type]]);
}

/** Each function lists how a value departs from upstream's schemas. */
export function upstreamChecks() {
  const names = pushSchemaNames();
  const ajv = new Ajv2020({ strict: false, validateSchema: false, logger: false });
  addFormats(ajv);
  const { paths, components } = read(OPENAPI);
  ajv.addSchema({ components }, "api").addSchema(read(PUSHES), "push");
  const validators = new Map();
  const faults = (label, schema, value) => {
    const source = JSON.stringify(schema).replaceAll('"#/', '"api#/');
    if (!validators.has(source)) validators.set(source, ajv.compile(JSON.parse(source)));
    const validate = validators.get(source);
    return validate(JSON.parse(JSON.stringify(value)))
      ? []
      : [`${label}: ${ajv.errorsText(validate.errors)}`];
  };
  const operation = (command) => paths[`/api/v2/${command}`].post;
  const schemaOf = ({ content }) => content["application/json"].schema;
  return {
    request: ({ command, payload }) =>
      faults(command, { ...schemaOf(operation(command).requestBody), additionalProperties: false }, payload),
    reply: (command, data) =>
      faults(
        command,
        schemaOf(operation(command).responses[200]).allOf[1].properties.structuredContent,
        data,
      ),
    push: ({ type, payload }) => faults(type, { $ref: `push#/components/schemas/${names[type]}` }, payload),
  };
}
