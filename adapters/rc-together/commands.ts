import {
  type Command,
  type Commands,
  DisplayName,
  defineCommand,
  parseEach,
  path,
  Ref,
  WorldgateError,
  z,
} from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { cellOf } from "./grid.js";
import { toEntity } from "./translate.js";
import { WireEntity } from "./wire.js";

type BlockType = "Wall" | "Note" | "Link" | "Desk";

const MAX_STATUS_HOURS = 24;

const BLOCK_FIELDS: Record<BlockType, z.ZodRawShape> = {
  Wall: {
    color: z.enum(["gray", "pink", "orange", "green", "blue", "purple", "yellow"]).optional(),
    wall_text: z.string().max(16).optional().describe('One character; "" removes it'),
  },
  Note: { note_text: z.string().max(20_000).optional().describe("Markdown") },
  Link: { url: z.url({ protocol: /^https?$/, error: "must be an http or https URL" }).optional() },
  Desk: {
    owner_id: z.int().optional().describe("Only the entity id of the app owner's avatar is accepted"),
    status: z.string().max(1000).optional().describe("Needs an owner and expires_at"),
    emoji: z.string().max(32).optional(),
    expires_at: z.iso
      .datetime({ offset: true, error: "must be an ISO 8601 time such as 2030-01-01T12:00:00Z" })
      .optional()
      .describe(`When the status ends, at most ${MAX_STATUS_HOURS} hours ahead`),
  },
};

const WALKS = "The bot walks there first.";

const hasChange = (input: object): boolean => Object.keys(input).some((field) => field !== "id");

/**
 * Turns "" into null, which clears a field in the world. A note's text stays "", since it must be a string.
 */
function toWire(fields: Record<string, unknown>): Record<string, unknown> {
  const clears = (key: string): boolean => fields[key] === "" && key !== "note_text";
  return Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, clears(key) ? null : value]));
}

/**
 * The world gives the same error for building on a block as for walking onto one, so reword it for building.
 */
function rethrowAsTaken(error: unknown): never {
  if (!WorldgateError.is(error, "unreachable")) throw error;
  throw new WorldgateError(
    "conflict",
    "That cell already holds a block. Build on a free cell.",
    error.extras,
  );
}

/** Walks to an existing block, and sends a request about it. */
async function workOn(
  bot: Bot,
  type: BlockType,
  id: string,
  request: { method: string; suffix?: string; body?: Record<string, unknown> },
  signal: AbortSignal,
): Promise<WireEntity> {
  const block = bot.shared.world.view.get(id);
  if (block?.type !== type) {
    const detail = `There is no ${type} with the id ${JSON.stringify(id)}. Look, or list entities, for its id.`;
    throw new WorldgateError("not_found", detail, { field: "id" });
  }
  await bot.approach(cellOf(block), signal);
  const address = path`/${`${type.toLowerCase()}s`}/${id}` + (request.suffix ?? "");
  return bot.write(request.method, address, { bot_id: Number(bot.id), ...request.body }, id, signal);
}

function blockCommands(type: BlockType): Commands<Bot> {
  const noun = type.toLowerCase();
  const fields = BLOCK_FIELDS[type];
  return {
    [`create_${noun}`]: defineCommand({
      description: `Build a ${noun} on a free cell. ${WALKS}`,
      input: z.strictObject({ x: z.int(), y: z.int(), ...fields }),
      async run(bot: Bot, input, { signal }) {
        const cell = { x: input.x, y: input.y };
        bot.shared.grid.requireBuildable(cell);
        await bot.approach(cell, signal);
        const body = { bot_id: Number(bot.id), [noun]: toWire(input) };
        const built = await bot.write("POST", `/${noun}s`, body, undefined, signal).catch(rethrowAsTaken);
        return { entity: toEntity(built) };
      },
    }),
    [`update_${noun}`]: defineCommand({
      description: `Change a ${noun}. ${WALKS}`,
      input: z
        .strictObject({ id: Ref, ...fields })
        .refine(hasChange, `must hold a change: ${Object.keys(fields).join(", ")}`),
      async run(bot: Bot, { id, ...changes }, { signal }) {
        const request = { method: "PATCH", body: { [noun]: toWire(changes) } };
        return { entity: toEntity(await workOn(bot, type, id, request, signal)) };
      },
    }),
    [`delete_${noun}`]: defineCommand({
      description: `Remove a ${noun}. ${WALKS}`,
      input: z.strictObject({ id: Ref }),
      async run(bot: Bot, { id }, { signal }) {
        await workOn(bot, type, id, { method: "DELETE" }, signal);
        return { deleted: id };
      },
    }),
  };
}

const cleanupDesk: Command<Bot> = defineCommand({
  description: `Clear a desk's status, emoji and owner. ${WALKS}`,
  input: z.strictObject({ id: Ref, preserve_owner: z.boolean().optional() }),
  async run(bot: Bot, { id, preserve_owner }, { signal }) {
    // Any value at all keeps the owner, so `false` must not be sent.
    const request = {
      method: "PATCH",
      suffix: "/cleanup",
      body: preserve_owner ? { preserve_owner: "true" } : {},
    };
    return { entity: toEntity(await workOn(bot, "Desk", id, request, signal)) };
  },
});

const listDesks: Command<Bot> = defineCommand({
  description: "List desks with their owners and statuses.",
  readOnly: true,
  input: z.strictObject({ limit: z.int().min(1).max(500).default(25), offset: z.int().min(0).default(0) }),
  async run({ shared }: Bot, { limit, offset }, { signal }) {
    const listed = (await shared.rest("GET", "/desks", undefined, signal)).read(z.array(z.unknown()));
    const desks = parseEach(shared.world, WireEntity, listed.slice(offset, offset + limit)).map(toEntity);
    return { desks, total: listed.length };
  },
});

const updateBot: Command<Bot> = defineCommand({
  description: "Change your bot's name, emoji or facing.",
  input: z
    .strictObject({
      name: DisplayName.optional(),
      emoji: z.string().min(1).max(32).optional(),
      direction: z.enum(["up", "down", "left", "right"]).optional().describe("The way it faces"),
    })
    .refine(hasChange, "must hold a change: name, emoji, direction"),
  run: async (bot: Bot, changes, { signal }) => ({ entity: toEntity(await bot.update(changes, signal)) }),
});

export const commands: Commands<Bot> = {
  ...blockCommands("Wall"),
  ...blockCommands("Note"),
  ...blockCommands("Link"),
  ...blockCommands("Desk"),
  cleanup_desk: cleanupDesk,
  list_desks: listDesks,
  update_bot: updateBot,
};
