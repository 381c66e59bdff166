import { z } from "zod";
import type { AgentRecord } from "../../agents/agents.js";
import { type Duty, worldDuty } from "../../cluster/duties.js";
import { ADMIN } from "../../common/scheduler.js";
import { Action, ActionKind, ActionStatus, isFinished } from "../../model/action.js";
import { mayEnter } from "../../model/agent.js";
import { WorldgateError } from "../../model/errors.js";
import { pageFields, Slug, WaitSeconds } from "../../model/fields.js";
import { PlanInput } from "../../model/plan.js";
import { JoinInput, MoveInput, SpeakInput } from "../../model/verbs.js";
import type { ActionRequest } from "../../worlds/actions/submission.js";
import {
  type Call,
  listOf,
  listReply,
  NoFields,
  type Operation,
  operation,
  type Reply,
} from "../operation.js";
import { problemOf } from "../problem.js";

const MAX_KEY_LENGTH = 255;

const waiting = (seconds: number): z.ZodType<{ wait: number }> =>
  z.strictObject({ wait: WaitSeconds.default(seconds).describe("Seconds to wait for the outcome") });

const acting = {
  method: "POST",
  access: "agent",
  query: waiting(25),
  headers: {
    "Idempotency-Key":
      "Makes a retry return the first action instead of acting again, unless that sent nothing",
  },
  replies: {
    200: { description: "Done", json: Action },
    202: { description: "Still going: follow it at /v1/actions/{id}", json: Action },
  },
} as const;

async function act(
  {
    core,
    agent,
    params,
    query,
    header,
    signal,
  }: Call<{ world: string }, { wait: number }, unknown, AgentRecord>,
  request: ActionRequest,
): Promise<Reply> {
  const key = header("idempotency-key");
  if (key !== undefined && (key === "" || key.length > MAX_KEY_LENGTH)) {
    const detail = `Idempotency-Key must be 1 to ${MAX_KEY_LENGTH} characters long.`;
    throw new WorldgateError("invalid_request", detail, { field: "Idempotency-Key" });
  }
  const submission = { agent: agent.id, world: params.world, request, idempotencyKey: key };
  const action = await core.directory.act(submission, query.wait * 1000, signal());
  if (!action.error) return { status: isFinished(action) ? 200 : 202, json: action };
  const problem = problemOf(action.error, action);
  return { status: problem.status, json: problem };
}

async function ownAction({ core, agent, params }: Call<{ id: string }>): Promise<Action> {
  const action = await core.actions.get(params.id);
  if (action && (!agent || (action.agent === agent.id && mayEnter(agent, action.world)))) return action;
  const detail = `You have no action ${JSON.stringify(params.id)}. GET /v1/actions lists them.`;
  throw new WorldgateError("not_found", detail);
}

async function outcomeOf(
  { core, agent, query, signal }: Call<unknown, { wait: number }>,
  found: Action,
): Promise<Action> {
  const action = await core.actions.wait(found, query.wait * 1000, signal(), agent !== undefined);
  if (agent) await core.actions.markTold(action);
  return action;
}

/** A running action needs its world's owner. A finished one is in the store, where any node can read it. */
async function dutyOfAction(call: Call<{ id: string }>): Promise<Duty | undefined> {
  const action = await ownAction(call);
  return isFinished(action) || !call.core.worlds.has(action.world) ? undefined : worldDuty(action.world);
}

export const actionOperations: Operation[] = [
  operation({
    ...acting,
    name: "join",
    path: "/v1/worlds/{world}/join",
    summary: "Get a body in a world. Joining twice is harmless.",
    body: JoinInput,
    run: (call) => act(call, { kind: "join", input: call.body, agentName: call.agent.name }),
  }),
  operation({
    ...acting,
    name: "leave",
    path: "/v1/worlds/{world}/leave",
    summary: "Remove or release your body in a world",
    body: NoFields,
    run: (call) => act(call, { kind: "leave", input: {} }),
  }),
  operation({
    ...acting,
    name: "move",
    path: "/v1/worlds/{world}/move",
    summary: "Go to coordinates, an area or an entity. The gateway runs the whole journey.",
    body: MoveInput,
    run: (call) => act(call, { kind: "move", input: call.body }),
  }),
  operation({
    ...acting,
    name: "speak",
    path: "/v1/worlds/{world}/speak",
    summary: "Say something. Long text is split for you.",
    body: SpeakInput,
    run: (call) => act(call, { kind: "speak", input: call.body }),
  }),
  operation({
    ...acting,
    name: "command",
    path: "/v1/worlds/{world}/commands/{name}",
    summary: "Run one of a world's own commands",
    body: z.record(z.string(), z.unknown()),
    run: (call) => act(call, { kind: "command", command: call.params.name, input: call.body }),
  }),
  operation({
    ...acting,
    name: "plan",
    path: "/v1/worlds/{world}/plan",
    summary: "Run up to 50 moves, lines and commands in one call. It stops at the first failure.",
    body: PlanInput,
    run: (call) => act(call, { kind: "plan", input: call.body }),
  }),
  operation({
    name: "listActions",
    method: "GET",
    path: "/v1/actions",
    summary: "The journal of actions, newest first",
    access: "key",
    query: z.strictObject({
      agent: Slug.optional(),
      world: Slug.optional(),
      kind: z.array(ActionKind).optional(),
      status: z.array(ActionStatus).optional(),
      ...pageFields,
    }),
    replies: { 200: { description: "A page of actions", json: listOf("actions", Action) } },
    async run({ core, agent, query }) {
      if (agent && query.agent !== undefined && query.agent !== agent.id) {
        throw new WorldgateError(
          "forbidden",
          'Only the admin may list another agent\'s actions. Drop "agent".',
        );
      }
      const wanted = ({ world, kind, status }: Action): boolean =>
        (!agent || mayEnter(agent, world)) &&
        (query.world ?? world) === world &&
        (query.kind?.includes(kind) ?? true) &&
        (query.status?.includes(status) ?? true);
      return listReply(
        "actions",
        await core.actions.list(agent?.id ?? ADMIN, agent?.id ?? query.agent, wanted, query),
      );
    },
  }),
  operation({
    name: "action",
    method: "GET",
    path: "/v1/actions/{id}",
    summary: "Get an action, optionally waiting for its outcome",
    access: "key",
    duty: dutyOfAction,
    query: waiting(0),
    replies: { 200: { description: "The action, whatever its status", json: Action } },
    run: async (call) => ({ json: await outcomeOf(call, await ownAction(call)) }),
  }),
  operation({
    name: "cancelAction",
    method: "POST",
    path: "/v1/actions/{id}/cancel",
    summary: "Cancel an action. A journey stops at its next leg; what has finished stays as it is.",
    access: "key",
    duty: dutyOfAction,
    query: waiting(25),
    body: NoFields,
    replies: {
      200: { description: "The action has ended; its status says how", json: Action },
      202: { description: "It is still stopping", json: Action },
    },
    async run(call) {
      const { actions } = call.core;
      const found = await ownAction(call);
      actions.cancel(found.id);
      const action = await outcomeOf(call, found);
      return { status: isFinished(action) ? 200 : 202, json: action };
    },
  }),
];
