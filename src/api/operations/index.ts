import { z } from "zod";
import { WorldgateError } from "../../model/errors.js";
import { atHome } from "../forwarding.js";
import { describeForModels } from "../llms.js";
import { describeApi } from "../openapi.js";
import { type Operation, operation } from "../operation.js";
import { actionOperations } from "./actions.js";
import { agentOperations } from "./agents.js";
import { eventOperations } from "./events.js";
import { webhookOperations } from "./webhooks.js";
import { worldOperations } from "./worlds.js";

const healthy = { 200: { description: "Healthy", json: z.object({ status: z.literal("ok") }) } };

// Made once, since anyone may ask for them without a key.
let openApi: string | undefined;
let guide: string | undefined;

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
    replies: { 200: { description: "The document", json: z.record(z.string(), z.unknown()) } },
    run() {
      openApi ??= JSON.stringify(describeApi(operations));
      return { text: openApi, type: "application/json" };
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
];

/** The operation table. */
export const operations: readonly Operation[] = [
  ...worldOperations,
  ...actionOperations,
  ...eventOperations,
  ...webhookOperations,
  ...agentOperations,
  ...serviceOperations,
].map(atHome);
