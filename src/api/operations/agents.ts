import { z } from "zod";
import { newKey, publicAgent } from "../../agents/agents.js";
import { agentDuty } from "../../cluster/duties.js";
import { pageByKey } from "../../common/paging.js";
import type { Action } from "../../model/action.js";
import { Agent, mayEnter } from "../../model/agent.js";
import { DisplayName, pageFields, Slug } from "../../model/fields.js";
import { Me, RECENT_ACTIONS } from "../../model/me.js";
import { listOf, listReply, NoFields, type Operation, operation } from "../operation.js";

const Grants = z.array(Slug).max(1000);
const AgentWithKey = Agent.extend({ key: z.string().describe("Shown only this once") });

export const agentOperations: Operation[] = [
  operation({
    name: "createAgent",
    method: "POST",
    path: "/v1/agents",
    summary: "Create an agent and its key",
    access: "admin",
    grants: ["worlds"],
    duty: ({ body }) => agentDuty(body.id),
    body: z.strictObject({ id: Slug, name: DisplayName.optional(), worlds: Grants.optional() }),
    replies: { 201: { description: "The agent", json: AgentWithKey } },
    async run({ core, body }) {
      const key = newKey();
      return { status: 201, json: { ...publicAgent(await core.agents.create(body, key)), key } };
    },
  }),
  operation({
    name: "listAgents",
    method: "GET",
    path: "/v1/agents",
    summary: "List agents",
    access: "admin",
    query: z.strictObject(pageFields),
    replies: { 200: { description: "A page of agents", json: listOf("agents", Agent) } },
    run: ({ core, query }) =>
      listReply(
        "agents",
        pageByKey([...core.agents.all()].map(publicAgent), ({ id }) => id, query),
      ),
  }),
  operation({
    name: "getAgent",
    method: "GET",
    path: "/v1/agents/{id}",
    summary: "Get an agent",
    access: "admin",
    replies: { 200: { description: "The agent", json: Agent } },
    run: ({ core, params }) => ({ json: publicAgent(core.agents.get(params.id)) }),
  }),
  operation({
    name: "updateAgent",
    method: "PATCH",
    path: "/v1/agents/{id}",
    summary: "Change an agent's name or worlds. It leaves the worlds that it loses.",
    access: "admin",
    grants: ["worlds"],
    duty: ({ params }) => agentDuty(params.id),
    body: z.strictObject({
      name: DisplayName.optional(),
      worlds: z.union([Grants, z.literal("all")], 'must be a list of world ids, or "all"').optional(),
    }),
    replies: { 200: { description: "The agent", json: Agent } },
    async run({ core, params, body }) {
      const agent = await core.agents.update(params.id, body);
      await core.directory.evict(agent);
      return { json: publicAgent(agent) };
    },
  }),
  operation({
    name: "deleteAgent",
    method: "DELETE",
    path: "/v1/agents/{id}",
    summary: "Delete an agent with its avatars, actions, webhooks and stored credentials",
    access: "admin",
    duty: ({ params }) => agentDuty(params.id),
    replies: { 204: { description: "Deleted" } },
    async run({ core, params }) {
      await core.deleteAgent(params.id);
      return { status: 204 };
    },
  }),
  operation({
    name: "rotateAgentKey",
    method: "POST",
    path: "/v1/agents/{id}/rotate",
    summary:
      "Replace an agent's key. The old one stops working at once, and the agent's webhooks are disabled.",
    access: "admin",
    duty: ({ params }) => agentDuty(params.id),
    body: NoFields,
    replies: { 200: { description: "The agent", json: AgentWithKey } },
    async run({ core, params }) {
      const key = newKey();
      const agent = await core.webhooks.whileRevokingKey(params.id, () => core.agents.setKey(params.id, key));
      return { json: { ...publicAgent(agent), key } };
    },
  }),
  operation({
    name: "me",
    method: "GET",
    path: "/v1/me",
    summary: "Who and where you are, what you are doing, what you last did, and what waits for you",
    access: "agent",
    replies: { 200: { description: "The agent", json: Me } },
    async run({ core, agent, signal }) {
      const hasEnded = ({ world, finishedAt }: Action): boolean =>
        finishedAt !== undefined && mayEnter(agent, world);
      const [{ avatars, running }, { items }, waiting] = await Promise.all([
        core.directory.activityOf(agent),
        core.actions.list(agent.id, agent.id, hasEnded, { limit: RECENT_ACTIONS }),
        core.listening.unheard(agent, signal()),
      ]);
      const recent = items.map(({ result: _large, ...action }) => action);
      return { json: { ...publicAgent(agent), avatars, running, recent, waiting } satisfies Me };
    },
  }),
];
