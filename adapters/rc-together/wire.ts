import { lenient, z } from "worldgate/adapter";

const Id = z.union([z.number(), z.string().min(1)]);

const CommonFields = z.object({
  id: Id,
  type: lenient(z.string()),
  pos: lenient(z.object({ x: z.number(), y: z.number() })),
  deleted: lenient(z.boolean()),
});

/** Only `id` must be there. Every other field, known or not, is kept for `props`. */
export const WireEntity = CommonFields.loose();
export type WireEntity = z.infer<typeof WireEntity>;

const CompiledCommonFields = z.compile(CommonFields);

/** Like `WireEntity.parse`, but in place, because copying every field of every cable frame is slow. */
export function readEntity(payload: unknown): WireEntity {
  const common = CompiledCommonFields.parse(payload);
  return Object.assign(payload as Record<string, unknown>, common);
}

/**
 * An entity in a snapshot. It must have a type: only deletions lack one, and a snapshot needs none of those.
 */
export const TypedEntity = WireEntity.extend({ type: z.string() });

const Ids = z.array(lenient(Id)).transform((ids) => ids.filter((id) => id !== undefined));

export const WireMessage = z.object({
  text: z.string(),
  sent_at: lenient(z.string()),
  mentioned_entity_ids: lenient(Ids),
  mentioned_agent_ids: lenient(Ids),
});
export type WireMessage = z.infer<typeof WireMessage>;

export const WireWorld = z.object({
  rows: lenient(z.number()),
  cols: lenient(z.number()),
  entities: z.array(z.unknown()),
});
export type WireWorld = z.infer<typeof WireWorld>;

/** An Action Cable frame: control frames have a `type`, and data frames do not. */
export const CableFrame = z.compile(
  z.object({
    type: z.string().optional(),
    reason: lenient(z.string()),
    reconnect: lenient(z.boolean()),
    message: z.unknown().optional(),
  }),
);

export const ChannelMessage = z.compile(z.object({ type: z.string(), payload: z.unknown().optional() }));

export const PostedMessage = z
  .object({ text: lenient(z.string()), created_at: lenient(z.string()) })
  .catch({});

/** Rails answers `{field: [complaints]}` or `{error: complaint}`, at times beside a numeric `status`. */
export const Complaints = z.record(z.string(), lenient(z.union([z.string(), z.array(z.string())])));
