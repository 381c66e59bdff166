import { z } from "zod";
import { pageByKey } from "../../common/paging.js";
import { pageFields } from "../../model/fields.js";
import { Webhook, WebhookInput } from "../../model/webhook.js";
import { listOf, listReply, type Operation, operation } from "../operation.js";

const WebhookWithSecret = Webhook.extend({ secret: z.string().describe("Shown only this once") });

export const webhookOperations: Operation[] = [
  operation({
    name: "createWebhook",
    method: "POST",
    path: "/v1/webhooks",
    summary: "Have events from now on posted to a URL, signed as Standard Webhooks",
    access: "key",
    body: WebhookInput,
    replies: { 201: { description: "The webhook", json: WebhookWithSecret } },
    async run({ core, agent, body }) {
      core.worlds.requireAll(body.filter.worlds, agent);
      return { status: 201, json: await core.webhooks.create(agent?.id, body) };
    },
  }),
  operation({
    name: "listWebhooks",
    method: "GET",
    path: "/v1/webhooks",
    summary: "List your webhooks",
    access: "key",
    query: z.strictObject(pageFields),
    replies: { 200: { description: "A page of webhooks", json: listOf("webhooks", Webhook) } },
    run: ({ core, agent, query }) =>
      listReply(
        "webhooks",
        pageByKey(core.webhooks.list(agent?.id), ({ id }) => id, query),
      ),
  }),
  operation({
    name: "getWebhook",
    method: "GET",
    path: "/v1/webhooks/{id}",
    summary: "Get a webhook",
    access: "key",
    replies: { 200: { description: "The webhook", json: Webhook } },
    run: ({ core, agent, params }) => ({ json: core.webhooks.get(agent?.id, params.id) }),
  }),
  operation({
    name: "deleteWebhook",
    method: "DELETE",
    path: "/v1/webhooks/{id}",
    summary: "Delete a webhook, and whatever it is still owed",
    access: "key",
    replies: { 204: { description: "Deleted" } },
    async run({ core, agent, params }) {
      await core.webhooks.delete(agent?.id, params.id);
      return { status: 204 };
    },
  }),
];
