import { z } from "zod";
import { type Duty, worldDuty } from "../../cluster/duties.js";
import { pageByKey } from "../../common/paging.js";
import { takeTurn } from "../../common/scheduler.js";
import { Area, Entity, EntityKind } from "../../model/entity.js";
import { WorldgateError } from "../../model/errors.js";
import { pageFields, Ref } from "../../model/fields.js";
import { CommandInfo, Look, LookInput } from "../../model/verbs.js";
import { World } from "../../model/world.js";
import { CONNECT_WAIT_MS } from "../../worlds/actions/actions.js";
import { findCommands } from "../../worlds/actions/prepare-command.js";
import { resolveSeen } from "../../worlds/actions/references.js";
import { findEntities } from "../../worlds/look/entities.js";
import { lookAround } from "../../worlds/look/look.js";
import { describeInFull, describeSurroundings } from "../../worlds/look/text.js";
import type { MergedView } from "../../worlds/state/merged-view.js";
import { type Call, listOf, listReply, type Operation, operation } from "../operation.js";

const dutyOfWorld = ({ core, agent, params }: Call<{ world: string }>): Duty =>
  worldDuty(core.worlds.get(params.world, agent).id);

/** The caller's view of a world, after waiting for the world's first state to arrive. */
async function viewOf({ core, agent, params }: Call<{ world: string }>): Promise<MergedView> {
  const world = core.worlds.get(params.world, agent);
  await world.requireSnapshot(CONNECT_WAIT_MS);
  return core.worlds.viewFor(world, agent);
}

export const worldOperations: Operation[] = [
  operation({
    name: "worlds",
    method: "GET",
    path: "/v1/worlds",
    summary: "List the worlds that you may enter, with their status and capabilities",
    access: "key",
    query: z.strictObject(pageFields),
    replies: { 200: { description: "A page of worlds", json: listOf("worlds", World) } },
    async run({ core: { worlds, directory }, agent, query }) {
      const { items, next } = pageByKey(worlds.visibleTo(agent), ({ id }) => id, query);
      return listReply("worlds", {
        items: await Promise.all(items.map(({ id }) => directory.describe(id, agent?.id))),
        next,
      });
    },
  }),
  operation({
    name: "getWorld",
    method: "GET",
    path: "/v1/worlds/{world}",
    summary: "Get a world",
    access: "key",
    replies: { 200: { description: "The world", json: World } },
    run: async ({ core: { worlds, directory }, agent, params }) => ({
      json: await directory.describe(worlds.get(params.world, agent).id, agent?.id),
    }),
  }),
  operation({
    name: "listAreas",
    method: "GET",
    path: "/v1/worlds/{world}/areas",
    summary: "List a world's areas",
    access: "key",
    duty: dutyOfWorld,
    query: z.strictObject(pageFields),
    replies: { 200: { description: "A page of areas", json: listOf("areas", Area) } },
    run: async (call) =>
      listReply(
        "areas",
        pageByKey((await viewOf(call)).areas, ({ id }) => id, call.query),
      ),
  }),
  operation({
    name: "listCallbacks",
    method: "GET",
    path: "/v1/worlds/{world}/callbacks",
    summary: "The secret addresses at which a world can call back, for registering one by hand",
    access: "admin",
    duty: dutyOfWorld,
    replies: {
      200: {
        description: "The addresses",
        json: listOf("callbacks", z.object({ agent: z.string().optional(), url: z.string() })),
      },
    },
    run: ({ core, params }) =>
      listReply("callbacks", { items: core.callbacks.list(core.worlds.get(params.world, undefined).id) }),
  }),
  operation({
    name: "look",
    method: "GET",
    path: "/v1/worlds/{world}/look",
    summary: "See your body, who and what is near, recent speech and the ways out",
    access: "agent",
    duty: dutyOfWorld,
    query: LookInput,
    replies: { 200: { description: "The surroundings", json: Look, textType: "text/plain" } },
    async run({ core: { worlds, events }, agent, params, query }) {
      const avatar = worlds.avatar(worlds.get(params.world, agent), agent.id);
      await avatar.requireSnapshot(CONNECT_WAIT_MS);
      const only = query.entity === undefined ? undefined : await resolveSeen(avatar, query.entity);
      const inWords = (): string =>
        only ? describeInFull(avatar, only).join("\n") : describeSurroundings(avatar, query);
      // Read the surroundings and take the cursor in one turn of the event loop, so that no event falls between
      // them.
      const seen = query.format === "text" ? inWords() : lookAround(avatar, query, only);
      const cursor = events.idOf(await events.flush());
      // The await above ended this key's scheduler turn. Take another, since a large reply is slow to serialise.
      if (query.limit !== undefined) await takeTurn(agent.id);
      return typeof seen === "string"
        ? { text: `${seen}\nCursor: ${cursor}\n` }
        : { json: { ...seen, cursor } };
    },
  }),
  operation({
    name: "listEntities",
    method: "GET",
    path: "/v1/worlds/{world}/entities",
    summary: "Search local state. The shared view needs no avatar.",
    access: "key",
    duty: dutyOfWorld,
    query: z.strictObject({
      kind: z.array(EntityKind).min(1).optional(),
      type: LookInput.shape.type,
      area: Ref.optional(),
      near: Ref.optional().describe('"x,y", or an entity id or name; sorts by distance'),
      radius: z.number().min(0).optional().describe("Around `near`, or around your avatar"),
      name: z.string().min(1).max(200).optional().describe("Part of a name, in any case"),
      ...pageFields,
    }),
    replies: { 200: { description: "A page of entities", json: listOf("entities", Entity) } },
    async run(call) {
      const { core, agent, params, query } = call;
      const view = await viewOf(call);
      const avatar = agent && core.worlds.avatar(core.worlds.get(params.world, agent), agent.id);
      return listReply("entities", findEntities(view, avatar?.joined ? avatar.self : undefined, query));
    },
  }),
  operation({
    name: "getEntity",
    method: "GET",
    path: "/v1/worlds/{world}/entities/{id}",
    summary: "Get an entity from local state",
    access: "key",
    duty: dutyOfWorld,
    replies: { 200: { description: "The entity", json: Entity } },
    async run(call) {
      const entity = (await viewOf(call)).get(call.params.id);
      if (entity) return { json: entity };
      const detail = `There is no entity ${JSON.stringify(call.params.id)}. Search by name with entities?name=.`;
      throw new WorldgateError("not_found", detail);
    },
  }),
  operation({
    name: "commands",
    method: "GET",
    path: "/v1/worlds/{world}/commands",
    summary: "List or search a world's own commands, each with the schema of its input",
    access: "key",
    duty: dutyOfWorld,
    query: z.strictObject({
      q: z.string().max(200).optional().describe("Words to search for, or names"),
      ...pageFields,
    }),
    replies: { 200: { description: "A page of commands", json: listOf("commands", CommandInfo) } },
    async run({ core: { worlds }, agent, params, query }) {
      const world = worlds.get(params.world, agent);
      const found = await findCommands(world, agent && worlds.avatar(world, agent.id), query.q);
      return listReply(
        "commands",
        pageByKey(found, ({ name }) => name, query),
      );
    },
  }),
];
