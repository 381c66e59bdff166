import { schemaBreaks } from "./schema-breaks.js";

const objectOf = (fields) => ({
  type: "object",
  properties: Object.fromEntries(fields.map(({ name, schema = {} }) => [name, schema])),
  required: fields.filter(({ required }) => required).map(({ name }) => name),
});

const mediaOf = (content = {}) => Object.entries(content).map(([name, { schema }]) => ({ name, schema }));

function routes({ paths, security, components }) {
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { parameters = [], requestBody, responses, ...route }]) => ({
      name: `${method.toUpperCase()} ${path}`,
      input: objectOf([
        ...parameters.map((parameter) => ({ ...parameter, name: `${parameter.in}:${parameter.name}` })),
        ...(requestBody
          ? [{ name: "body", required: requestBody.required, schema: objectOf(mediaOf(requestBody.content)) }]
          : []),
        { name: "key", required: (route.security ?? security ?? []).length > 0 },
      ]),
      output: objectOf([
        // Generated clients name their methods after it.
        { name: "operationId", schema: { const: route.operationId } },
        ...Object.entries(responses).map(([name, reply]) => {
          const { content } = reply.$ref ? components.responses[reply.$ref.split("/").at(-1)] : reply;
          return { name, schema: objectOf(mediaOf(content)) };
        }),
      ]),
    })),
  );
}

/** Each kind of snapshot as a list of promises: a name, with a schema for what goes in and what comes out. */
const PROMISES = {
  openapi: (document) => [
    ...routes(document),
    // What would be a route's input is read by a webhook's receiver.
    ...routes({ ...document, paths: document.webhooks, security: [] }).map(({ name, input }) => ({
      name: `webhook ${name}`,
      output: input,
    })),
    ...Object.entries(document.components.schemas).map(([name, output]) => ({
      name: `schema ${name}`,
      output,
    })),
  ],
  mcp: (tools) =>
    tools.map(({ name, inputSchema, outputSchema }) => ({ name, input: inputSchema, output: outputSchema })),
  exports: (entries) =>
    Object.entries(entries).flatMap(([entry, { values, types }]) => [
      { name: entry },
      ...values.map((name) => ({ name: `${entry} value ${name}` })),
      ...[...values, ...types].map((name) => ({ name: `${entry} name ${name}` })),
    ]),
  config: (schemas) => Object.entries(schemas).map(([name, input]) => ({ name, input })),
  cli: (commands) => Object.entries(commands).map(([name, inputs]) => ({ name, input: objectOf(inputs) })),
};

/** Everything that the snapshot `before` promised and `after` does not, in words. */
export function breaks(kind, before, after) {
  const kept = new Map(PROMISES[kind](after).map((promise) => [promise.name, promise]));
  const roots = kind === "openapi" ? [before, after] : undefined;
  return PROMISES[kind](before).flatMap((was) => {
    const now = kept.get(was.name);
    if (!now) return [`${was.name} is gone`];
    return ["input", "output"]
      .filter((side) => was[side])
      .flatMap((side) => schemaBreaks(was[side], now[side] ?? {}, `${was.name} ${side}`, side, roots));
  });
}
