import { z } from "zod";
import { Action } from "./action.js";
import { Entity, EntityKind, Position } from "./entity.js";
import { Status } from "./world.js";

const Speaker = z.object({
  id: z.string(),
  name: z.string(),
  kind: EntityKind,
  agent: z.string().optional(),
});
export type Speaker = z.infer<typeof Speaker>;

const Relayed = z.object({
  world: z.string(),
  speaker: Speaker,
  id: z.string().optional().describe("The original's id, as the bridge heard it"),
});
export type Relayed = z.infer<typeof Relayed>;

const Plain = z.string().optional().describe("The text without the world's markup, where that differs");

export const Speech = z.object({
  id: z.string(),
  speaker: Speaker,
  text: z.string(),
  plain: Plain,
  area: z.string().optional(),
  channel: z.string().optional(),
  direct: z.boolean().describe("True for a whisper"),
  mentions: z.array(z.string()).describe("Entity ids"),
  replyTo: z.string().optional(),
  saidAt: z.string().optional().describe("When it was said, if the gateway heard it over a minute later"),
  relayed: Relayed.optional().describe("Who first said it and where, when a bridge repeats it"),
});
export type Speech = z.infer<typeof Speech>;

const StatusChange = z.object({ status: Status, reason: z.string().optional() });

const EVENT_DATA = {
  "entity.appeared": z.object({ entity: Entity }),
  "entity.left": z.object({ entity: Entity }),
  "entity.moved": z.object({ entity: Entity, from: Position.optional() }),
  "entity.changed": z.object({ entity: Entity, changed: z.array(z.string()) }),
  "speech.heard": Speech,
  "speech.edited": z.object({ id: z.string(), text: z.string(), plain: Plain }),
  "speech.deleted": z.object({ id: z.string() }),
  "action.finished": z.object({ action: Action }),
  "world.status": StatusChange,
  "avatar.status": StatusChange,
  native: z.object({ name: z.string(), payload: z.unknown() }),
  "feed.gap": z.object({ oldest: z.string() }),
  notice: z.object({ name: z.string(), text: z.string(), payload: z.unknown().optional() }),
};

export type EventType = keyof typeof EVENT_DATA;
export const EVENT_TYPES = Object.keys(EVENT_DATA) as EventType[];

/** Passing events are many and soon out of date, so they are the first to leave the log. The rest are lasting. */
export const isPassing = (type: string): boolean =>
  type === "entity.moved" || type === "entity.changed" || type === "native";

/** The part of an event that depends on its type. */
export type EventBody = { [T in EventType]: { type: T; data: z.infer<(typeof EVENT_DATA)[T]> } }[EventType];

export type WorldEvent = EventBody & { id: string; timestamp: string; world: string; agent?: string };

export const WorldEvent = z.union(
  EVENT_TYPES.map((type) =>
    z.object({
      id: z.string().describe("Opaque; also the cursor"),
      type: z.literal(type),
      timestamp: z.string(),
      world: z.string(),
      agent: z.string().optional().describe("Set on a private event"),
      data: EVENT_DATA[type],
    }),
  ),
);

/** The `world` of an event that concerns the feed itself. */
export const EVERY_WORLD = "*";
