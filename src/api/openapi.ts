import { z } from "zod";
import { VERSION } from "../common/version.js";
import { Action } from "../model/action.js";
import { Agent } from "../model/agent.js";
import { Body } from "../model/body.js";
import { Area, Entity, Exit, Position } from "../model/entity.js";
import { Speech, WorldEvent } from "../model/event.js";
import { Filter } from "../model/filter.js";
import { inputSchemaOf } from "../model/input.js";
import { Look } from "../model/verbs.js";
import { Delivery, Webhook } from "../model/webhook.js";
import { Avatar, World } from "../model/world.js";
import type { Operation } from "./operation.js";
import { PROBLEM_TYPE, Problem } from "./problem.js";

type Json = Record<string, unknown>;

const NAMED = {
  Action,
  Agent,
  Area,
  Avatar,
  Body,
  Delivery,
  Entity,
  Exit,
  Filter,
  Look,
  Position,
  Problem,
  Speech,
  Webhook,
  World,
};

const pointerTo = (id: string): string => `#/components/schemas/${id}`;

/** Collects reply schemas as components, so that each shape is described once. */
class Components {
  private readonly registry = z.registry<{ id: string }>();

  constructor() {
    for (const [id, schema] of Object.entries({ ...NAMED, Event: WorldEvent }))
      this.registry.add(schema, { id });
  }

  refer(schema: z.ZodType, fallbackId: string): Json {
    const id = this.registry.get(schema)?.id ?? fallbackId;
    if (!this.registry.has(schema)) this.registry.add(schema, { id });
    return { $ref: pointerTo(id) };
  }

  toJson(): Json {
    // Use zod's input mode, which leaves objects open to extra fields, since later releases may add some.
    const { schemas } = z.toJSONSchema(this.registry, { uri: pointerTo, io: "input" });
    return Object.fromEntries(
      Object.entries(schemas).map(([id, { $id, $schema, ...schema }]) => [id, schema]),
    );
  }
}

function parametersOf({ path, query, headers, access }: Operation): Json[] {
  const actAs =
    access === "key" || access === "agent" ? { "Worldgate-Agent": "The admin key acts as this agent" } : {};
  return [
    ...[...path.matchAll(/{(\w+)}/g)].map(([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    })),
    ...Object.entries((query && inputSchemaOf(query).properties) ?? {}).map(([name, schema]) => ({
      name,
      in: "query",
      explode: false,
      schema,
    })),
    ...Object.entries({ ...headers, ...actAs }).map(([name, description]) => ({
      name,
      in: "header",
      description,
      schema: { type: "string" },
    })),
  ];
}

function describeOperation(operation: Operation, components: Components): Json {
  const { name, summary, access, body, replies } = operation;
  const replyId = `${name.charAt(0).toUpperCase()}${name.slice(1)}Reply`;
  const responses = Object.entries(replies).map(([status, { description, json, textType }]) => {
    const content = {
      ...(json && { "application/json": { schema: components.refer(json, replyId) } }),
      ...(textType && { [textType]: { schema: { type: "string" } } }),
    };
    return [status, { description, ...(json || textType ? { content } : {}) }];
  });
  const input = body && inputSchemaOf(body);
  return {
    operationId: name,
    summary,
    ...(access === "admin" && { description: "Needs the admin key." }),
    ...(access === "public" && { security: [] }),
    parameters: parametersOf(operation),
    ...(input && {
      requestBody: {
        required: Boolean(input.required?.length),
        content: { "application/json": { schema: input } },
      },
    }),
    responses: { ...Object.fromEntries(responses), default: { $ref: "#/components/responses/Problem" } },
  };
}

const contentOf = (type: string, id: string): Json => ({ [type]: { schema: { $ref: pointerTo(id) } } });

export const PROBLEM_RESPONSE: Json = {
  description: "An RFC 9457 problem",
  content: contentOf(PROBLEM_TYPE, "Problem"),
};

const WEBHOOKS = {
  event: {
    post: {
      summary: "An event, signed as Standard Webhooks",
      security: [],
      requestBody: { content: contentOf("application/json", "Event") },
      responses: { "2XX": { description: "Taken. Anything else is tried again." } },
    },
  },
  batch: {
    post: {
      summary: "Several events in one signed request, for a webhook with `batch`",
      security: [],
      requestBody: {
        content: {
          "application/json": {
            schema: {
              type: "object",
              properties: {
                type: { const: "batch" },
                events: { type: "array", items: { $ref: pointerTo("Event") } },
              },
              required: ["type", "events"],
            },
          },
        },
      },
      responses: { "2XX": { description: "All taken. Anything else has the whole batch tried again." } },
    },
  },
};

/** The OpenAPI 3.1 document for an operation table. `servers` is added for each request. */
export function describeApi(operations: readonly Operation[]): Json {
  const components = new Components();
  const paths: Record<string, Json> = {};
  for (const operation of operations) {
    const { path, method } = operation;
    paths[path] = { ...paths[path], [method.toLowerCase()]: describeOperation(operation, components) };
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Worldgate",
      version: VERSION,
      description: "One API that gives an agent a body in many worlds: join, look, move, speak, listen.",
      license: { name: "MIT", identifier: "MIT" },
    },
    security: [{ key: [] }],
    paths,
    ...(operations.some(({ name }) => name === "createWebhook") && { webhooks: WEBHOOKS }),
    components: {
      securitySchemes: { key: { type: "http", scheme: "bearer" } },
      responses: { Problem: PROBLEM_RESPONSE },
      schemas: components.toJson(),
    },
  };
}
