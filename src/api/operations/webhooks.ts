import { z } from "zod";
import { agentDuty, type Duty } from "../../cluster/duties.js";
import { pageByKey } from "../../common/paging.js";
import { pageFields } from "../../model/fields.js";
import {
  Delivery,
  DeliveryQuery,
  ReplayInput,
  RotateInput,
  Webhook,
  WebhookChanges,
  WebhookInput,
  WebhookWithSecret,
} from "../../model/webhook.js";
import { type Call, listOf, listReply, NoFields, type Operation, operation } from "../operation.js";

const dutyOfWebhook = ({ core, params }: Call<{ id: string }>): Promise<Duty | undefined> =>
  core.webhooks.dutyOf(params.id);

export const webhookOperations: Operation[] = [
  operation({
    name: "createWebhook",
    method: "POST",
    path: "/v1/webhooks",
    summary: "Have events from now on posted to a URL, signed as Standard Webhooks",
    access: "key",
    duty: ({ agent }) => agentDuty(agent?.id),
    body: WebhookInput,
    grants: ["filter.worlds"],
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
    duty: ({ agent }) => agent && agentDuty(agent.id),
    query: z.strictObject(pageFields),
    replies: { 200: { description: "A page of webhooks", json: listOf("webhooks", Webhook) } },
    run: async ({ core, agent, query }) =>
      listReply(
        "webhooks",
        pageByKey(
          agent ? core.webhooks.list(agent.id) : await core.webhooks.listAll(),
          ({ id }) => id,
          query,
        ),
      ),
  }),
  operation({
    name: "getWebhook",
    method: "GET",
    path: "/v1/webhooks/{id}",
    summary: "Get a webhook",
    access: "key",
    duty: dutyOfWebhook,
    replies: { 200: { description: "The webhook", json: Webhook } },
    run: ({ core, agent, params }) => ({ json: core.webhooks.get(agent?.id, params.id).describe() }),
  }),
  operation({
    name: "updateWebhook",
    method: "PATCH",
    path: "/v1/webhooks/{id}",
    summary: "Change, disable or enable a webhook. It keeps what it is owed.",
    access: "key",
    duty: dutyOfWebhook,
    body: WebhookChanges,
    grants: ["filter.worlds"],
    replies: { 200: { description: "The webhook", json: Webhook } },
    async run({ core, agent, params, body }) {
      core.worlds.requireAll(body.filter?.worlds, agent);
      return { json: await core.webhooks.update(agent?.id, params.id, body) };
    },
  }),
  operation({
    name: "testWebhook",
    method: "POST",
    path: "/v1/webhooks/{id}/test",
    summary: "Send a signed ping, once",
    access: "key",
    duty: dutyOfWebhook,
    body: NoFields,
    replies: { 200: { description: "How it went", json: Delivery } },
    run: async ({ core, agent, params }) => ({ json: await core.webhooks.get(agent?.id, params.id).test() }),
  }),
  operation({
    name: "rotateWebhookSecret",
    method: "POST",
    path: "/v1/webhooks/{id}/rotate",
    summary: "Replace a webhook's secret. Both sign for 24 hours.",
    access: "key",
    duty: dutyOfWebhook,
    body: RotateInput,
    replies: { 200: { description: "The webhook", json: WebhookWithSecret } },
    run: async ({ core, agent, params, body }) => ({
      json: await core.webhooks.get(agent?.id, params.id).rotate(body),
    }),
  }),
  operation({
    name: "listWebhookDeliveries",
    method: "GET",
    path: "/v1/webhooks/{id}/deliveries",
    summary: "List a webhook's latest attempts, newest first",
    access: "key",
    duty: dutyOfWebhook,
    query: DeliveryQuery,
    replies: { 200: { description: "A page of attempts", json: listOf("deliveries", Delivery) } },
    run: ({ core, agent, params, query }) =>
      listReply("deliveries", core.webhooks.get(agent?.id, params.id).deliveries(query)),
  }),
  operation({
    name: "replayWebhook",
    method: "POST",
    path: "/v1/webhooks/{id}/replay",
    summary: "Send one event again, or all that failed, or all after a cursor",
    access: "key",
    duty: dutyOfWebhook,
    body: ReplayInput,
    replies: { 202: { description: "The webhook, which is now owed them", json: Webhook } },
    run: async ({ core, agent, params, body }) => ({
      status: 202,
      json: await core.webhooks.get(agent?.id, params.id).replay(body),
    }),
  }),
  operation({
    name: "deleteWebhook",
    method: "DELETE",
    path: "/v1/webhooks/{id}",
    summary: "Delete a webhook, and whatever it is still owed",
    access: "key",
    duty: dutyOfWebhook,
    replies: { 204: { description: "Deleted" } },
    async run({ core, agent, params }) {
      await core.webhooks.delete(agent?.id, params.id);
      return { status: 204 };
    },
  }),
];
