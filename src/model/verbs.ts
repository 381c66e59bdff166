import { z } from "zod";
import { Body } from "./body.js";
import { Entity, EntityKind, Exit, Position } from "./entity.js";
import { Speech } from "./event.js";
import { DisplayName, Ref } from "./fields.js";
import { Terrain } from "./terrain.js";

const MAX_TEXT_LENGTH = 16_000;

const Coordinate = z.number().min(-1e9).max(1e9);
const FreeForm = z.record(z.string(), z.unknown());

const TARGET_FORMS = "must be one of {x, y, area?}, {area} or {entity}";

export const Target = z
  .strictObject(
    {
      x: Coordinate.optional(),
      y: Coordinate.optional(),
      z: Coordinate.optional(),
      area: Ref.optional(),
      entity: Ref.optional().describe("An id or a name; you end at or beside it"),
    },
    { error: ({ input }) => (input === undefined ? undefined : TARGET_FORMS) },
  )
  .refine(({ x, y, z, area, entity }) => {
    const hasPoint = (x ?? y ?? z) !== undefined;
    if (entity !== undefined) return !hasPoint && area === undefined;
    return hasPoint ? x !== undefined && (y ?? z) !== undefined : area !== undefined;
  }, TARGET_FORMS);
export type Target = z.infer<typeof Target>;

export const JoinInput = z.strictObject({
  name: DisplayName.optional().describe("Defaults to the agent's name"),
  at: Target.optional().describe("Where a new avatar starts, like `to` in a move"),
  account: FreeForm.optional().describe("Credentials, where the host configured none"),
  options: FreeForm.optional().describe("World-specific choices"),
  watch: z
    .number()
    .min(0)
    .max(1e9)
    .optional()
    .describe("A radius: get a notice when someone comes within it; 0 ends it"),
});
export type JoinInput = z.infer<typeof JoinInput>;

export const MoveInput = z
  .strictObject({
    to: Target,
    dryRun: z.boolean().optional().describe("Only plan the route"),
    spend: z.boolean().optional().describe("Allow tolls to be paid"),
    follow: z.boolean().optional().describe("Keep beside the entity until you cancel, move or run a command"),
  })
  .refine(({ follow, to }) => !follow || to.entity !== undefined, {
    error: "needs to: {entity}",
    path: ["follow"],
  });
export type MoveInput = z.infer<typeof MoveInput>;

export const SpeakInput = z.strictObject({
  text: z.string().max(MAX_TEXT_LENGTH).regex(/\S/, "must not be blank"),
  to: Ref.optional().describe("Whisper to this entity id or name"),
  area: Ref.optional(),
  channel: Ref.optional(),
  mentions: z.array(Ref).max(20).optional().describe("Entity ids or names to ping"),
  replyTo: Ref.optional().describe(
    "The id of the speech to answer: to its speaker, where it was said, privately if it was a whisper",
  ),
  replaces: Ref.optional().describe("The id of your own earlier speech, to edit it"),
});
export type SpeakInput = z.infer<typeof SpeakInput>;

export const Route = z.object({
  legs: z.array(z.object({ kind: z.string(), to: Position, seconds: z.number().optional() })),
  seconds: z.number().optional(),
  costs: z.record(z.string(), z.number()),
});
export type Route = z.infer<typeof Route>;

export const LookInput = z.strictObject({
  radius: z.number().min(0).optional().describe("Straight-line distance; the whole area by default"),
  limit: z.int().min(1).max(10_000).optional().describe("How many entities; what fits 8 KB by default"),
  kind: z.array(EntityKind).min(1).optional(),
  type: z.string().min(1).max(200).optional().describe("The world's own word for it"),
  entity: Ref.optional().describe("Only this one, whole"),
  terrain: z.boolean().optional().describe("Add the ground to JSON; text always has it"),
  format: z.enum(["json", "text"]).default("json"),
});
export type LookInput = z.infer<typeof LookInput>;

export const Look = z.object({
  self: Entity,
  body: Body.optional().describe("Absent in a world where avatars have none"),
  terrain: Terrain.optional(),
  entities: z.array(Entity).describe("Nearest first"),
  total: z.number().describe("How many are in range, shown or not"),
  speech: z.array(Speech).describe("Oldest first"),
  exits: z.array(Exit),
  cursor: z.string().describe("Events after it continue from this picture"),
  stale: z.boolean().optional().describe("The connection is down, so this is the last known picture"),
  clipped: z.boolean().optional().describe("Long values were cut to fit; `limit` gives them whole"),
});
export type Look = z.infer<typeof Look>;

export const CommandInfo = z.object({
  name: z.string(),
  description: z.string(),
  readOnly: z.boolean(),
  journey: z.boolean().optional().describe("A new move cancels it"),
  immediate: z.boolean().optional().describe("It does not wait behind a move or a plan"),
  schema: FreeForm.describe("JSON Schema of the request body"),
});
export type CommandInfo = z.infer<typeof CommandInfo>;
