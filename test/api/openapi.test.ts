import { expect, test } from "vitest";
import { z } from "zod";
import { operations } from "../../src/api/operations/index.js";
import { joinedScriptedWorld, scriptedWorld } from "../support/scripted.js";

const documentOf = async ({ url }) => (await fetch(`${url}/openapi.json`)).json();
const follow = (document, pointer) =>
  pointer
    .split("/")
    .slice(1)
    .reduce((node, key) => node?.[key], document);

function validator(document, schema) {
  const standalone = JSON.stringify({ ...schema, $defs: document.components.schemas });
  return z.fromJSONSchema(JSON.parse(standalone.replaceAll("#/components/schemas/", "#/$defs/")));
}

test("the document needs no key, holds every operation once, and every reference resolves", async () => {
  const document = await documentOf((await scriptedWorld()).gateway);
  const described = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(
      ([method, { operationId }]) => `${method.toUpperCase()} ${path} ${operationId}`,
    ),
  );
  expect(described.sort()).toEqual(
    operations.map(({ method, path, name }) => `${method} ${path} ${name}`).sort(),
  );
  expect(new Set(operations.map(({ name }) => name)).size).toBe(operations.length);

  const pointers = [...JSON.stringify(document).matchAll(/"\$ref":"([^"]+)"/g)].map(([, pointer]) => pointer);
  expect(pointers).toContain("#/components/schemas/Action");
  expect(pointers.filter((pointer) => !follow(document, pointer))).toEqual([]);
});

test("real requests and replies fit the document, and replies hold nothing that it leaves out", async () => {
  const { gateway, scout } = await joinedScriptedWorld();
  const { admin } = gateway;
  const document = await documentOf(gateway);
  const { id } = await scout.act("w", "speak", { text: "hello" });
  const calls = [
    [admin, "POST", "/v1/agents", { id: "ada", worlds: ["w"] }],
    [admin, "GET", "/v1/agents"],
    [admin, "GET", "/v1/agents/ada"],
    [admin, "PATCH", "/v1/agents/ada", { worlds: "all" }],
    [admin, "POST", "/v1/agents/ada/rotate", {}],
    [scout, "POST", "/v1/worlds/w/join", {}],
    [scout, "POST", "/v1/worlds/w/move", { to: { x: 1, y: 1 } }],
    [scout, "POST", "/v1/worlds/w/speak", { text: "hi", mentions: ["Scout"] }],
    [scout, "POST", "/v1/worlds/w/commands/dig", { depth: 1 }],
    [scout, "POST", `/v1/actions/${id}/cancel`, {}],
    [scout, "POST", "/v1/listen", {}],
    ...["", "/w", "/w/areas", "/w/look", "/w/entities", "/w/entities/body-scout", "/w/commands"].map(
      (path) => [scout, "GET", `/v1/worlds${path}`],
    ),
    ...["/v1/me", "/v1/actions", `/v1/actions/${id}`, "/healthz", "/readyz"].map((path) => [
      scout,
      "GET",
      path,
    ]),
    [scout, "POST", "/v1/worlds/w/move", { to: { area: "moon" } }, 422],
    [scout, "POST", "/v1/worlds/w/leave", {}],
    [admin, "GET", "/v1/events"],
  ];
  for (const [client, method, path, body, failure] of calls) {
    const template = Object.keys(document.paths).find((each) =>
      new RegExp(`^${each.replace(/{\w+}/g, "[^/]+")}$`).test(path),
    );
    const { requestBody, responses } = document.paths[template][method.toLowerCase()];
    if (body) validator(document, requestBody.content["application/json"].schema).parse(body);
    const reply = await client.request(method, path, body);
    if (failure) expect(reply.status).toBe(failure);
    const response = failure ? follow(document, responses.default.$ref) : responses[reply.status];
    const { schema } = response.content[reply.headers.get("content-type")];
    expect(validator(document, schema).safeParse(reply.body).error, path).toBeUndefined();
    expect(validator(document, schema).safeParse({ not: "the reply" }).success, path).toBe(false);

    // The document leaves objects open, whereas the table's own schemas drop what they do not list.
    const { replies } = operations.find((each) => each.path === template && each.method === method);
    if (!failure) expect(replies[reply.status].json.parse(reply.body), path).toEqual(reply.body);
  }
});

test("its server is publicUrl, or else the address that the caller used", async () => {
  const { gateway, scout } = await scriptedWorld();
  const servers = async (headers) =>
    (await scout.request("GET", "/openapi.json", undefined, headers)).body.servers;
  const proxied = { "x-forwarded-proto": "https, http", "x-forwarded-host": "gate.example.org" };
  expect(await servers(proxied)).toEqual([{ url: "https://gate.example.org" }]);
  expect(await servers({})).toEqual([{ url: gateway.url }]);
  await gateway.restart({ publicUrl: "https://example.org/gate/" });
  expect(await servers(proxied)).toEqual([{ url: "https://example.org/gate" }]);
});

test("the document for agents keeps to what GPT actions take", async () => {
  const { gateway, scout } = await joinedScriptedWorld();
  const document = await scout.get("/openapi.json?for=agent");
  const described = Object.values(document.paths).flatMap(Object.values);
  expect([document.servers, described.length <= 30]).toEqual([[{ url: gateway.url }], true]);
  for (const { operationId, summary, description = "", parameters, requestBody, ...rest } of described) {
    expect(operationId).toMatch(/^[\w-]{1,64}$/);
    expect(Math.max(summary.length, description.length), operationId).toBeLessThanOrEqual(300);
    expect(rest["x-openai-isConsequential"]).toBe(false);
    for (const parameter of parameters) {
      expect(parameter.in).toBeOneOf(["path", "query"]);
      expect(parameter.description?.length ?? 0).toBeLessThanOrEqual(700);
    }
    const body = requestBody?.content["application/json"].schema;
    if (body) expect(body.type, operationId).toBe("object");
    const wait = parameters.find(({ name }) => name === "wait")?.schema ?? body?.properties.wait;
    if (wait) expect(wait.maximum, operationId).toBeLessThan(45);
  }
  JSON.stringify(document, (key, value) => {
    if (value?.type === "object") expect(value.properties, key).toBeDefined();
    if (key === "$ref")
      expect([value.split("/")[2], typeof follow(document, value)]).toEqual(["schemas", "object"]);
    return value;
  });

  // A command has no listed fields, so its description sends such a caller to a plan.
  const steps = [{ command: "dig", input: { depth: 2 } }];
  const { requestBody } = document.paths["/v1/worlds/{world}/plan"].post;
  const sent = validator(document, requestBody.content["application/json"].schema).parse({ steps });
  expect(document.paths["/v1/worlds/{world}/commands/{name}"].post.description).toContain("plan");
  expect((await scout.act("w", "plan", sent)).result.steps).toMatchObject([{ result: { depth: 2 } }]);
});
