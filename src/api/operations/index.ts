import { z } from "zod";
import { WorldgateError } from "../../model/errors.js";
import { routedToOwner } from "../forwarding.js";
import { describeForModels, describeSkill } from "../llms.js";
import { describeApi } from "../openapi.js";
import { describeApiForAgents } from "../openapi-agent.js";
import { FormatQuery, fieldsOf, isStream, type Operation, operation } from "../operation.js";
import { addressOf } from "../origins.js";
import { actionOperations } from "./actions.js";
import { agentOperations } from "./agents.js";
import { eventOperations } from "./events.js";
import { reloadOperations } from "./reload.js";
import { ticketOperations } from "./tickets.js";
import { webhookOperations } from "./webhooks.js";
import { worldOperations } from "./worlds.js";

const healthy = { 200: { description: "Healthy", json: z.object({ status: z.literal("ok") }) } };

// These documents are cached, since anyone may request them without a key.
const openApi: { agent?: object; all?: object } = {};
const lastServed: Record<string, { url: string; text: string } | undefined> = {};
let guide: string | undefined;
let skill: string | undefined;

function openApiText(part: "agent" | "all", url: string): string {
  openApi[part] ??= part === "agent" ? describeApiForAgents(forAgents) : describeApi(operations);
  if (lastServed[part]?.url !== url)
    lastServed[part] = { url, text: JSON.stringify({ ...openApi[part], servers: [{ url }] }) };
  return lastServed[part].text;
}

const serviceOperations: Operation[] = [
  operation({
    name: "health",
    method: "GET",
    path: "/healthz",
    summary: "Whether the process is alive",
    access: "public",
    replies: healthy,
    run: () => ({ json: { status: "ok" } }),
  }),
  operation({
    name: "readiness",
    method: "GET",
    path: "/readyz",
    summary: "Whether the gateway can take requests. A world that is offline does not count against it.",
    access: "public",
    replies: healthy,
    run({ core }) {
      const problem = core.notReady();
      if (problem) throw new WorldgateError("store_unavailable", problem);
      return { json: { status: "ok" } };
    },
  }),
  operation({
    name: "metrics",
    method: "GET",
    path: "/metrics",
    summary: "Metrics for Prometheus",
    access: "admin",
    replies: { 200: { description: "The text exposition format", textType: "text/plain" } },
    run: ({ core }) => core.metrics.scrape(),
  }),
  operation({
    name: "openApi",
    method: "GET",
    path: "/openapi.json",
    summary: "This API as an OpenAPI 3.1 document",
    access: "public",
    query: z.object({
      for: z
        .enum(["agent"])
        .optional()
        .describe("Only what an agent plays with, in a form that GPT actions take"),
    }),
    replies: { 200: { description: "The document", json: z.record(z.string(), z.unknown()) } },
    run({ core, query, header }) {
      const text = openApiText(query.for ?? "all", addressOf(core.originConfig(), header));
      // The address may come from this request's headers, so no shared cache may hand it to another caller.
      return { text, type: "application/json", cacheControl: "private" };
    },
  }),
  operation({
    name: "llmsText",
    method: "GET",
    path: "/llms.txt",
    summary: "How to play through this API, written for a model",
    access: "public",
    replies: { 200: { description: "The guide", textType: "text/plain" } },
    run() {
      guide ??= describeForModels(operations);
      return { text: guide };
    },
  }),
  operation({
    name: "skill",
    method: "GET",
    path: "/SKILL.md",
    summary: "The same guide as an Agent Skill",
    access: "public",
    replies: { 200: { description: "The skill", textType: "text/markdown" } },
    run() {
      skill ??= describeSkill(operations);
      return { text: skill, type: "text/markdown; charset=utf-8" };
    },
  }),
];

const isAgentOperation = (operation: Operation): boolean =>
  operation.access !== "admin" && !isStream(operation);

/** The same operation with `?format=text`, which `api/text` answers. */
function withText(operation: Operation): Operation {
  const replies = Object.entries(operation.replies).map(([status, reply]) => [
    status,
    { ...reply, textType: "text/plain" },
  ]);
  const query = z.strictObject({ ...FormatQuery.shape, ...fieldsOf(operation.query) });
  return { ...operation, query, replies: Object.fromEntries(replies) };
}

const keyed = [...worldOperations, ...actionOperations, ...eventOperations, ...agentOperations].map((each) =>
  isAgentOperation(each) ? withText(each) : each,
);
const forAgents = keyed.filter(isAgentOperation);

/** The operation table. */
export const operations: readonly Operation[] = [
  ...keyed,
  ...ticketOperations,
  ...webhookOperations,
  ...reloadOperations,
  ...serviceOperations,
].map(routedToOwner);
