import { lenient, z } from "worldgate/adapter";

export const Id = z.string().min(1);
const maybeId = lenient(Id);
const maybeText = lenient(z.string());
const maybeFlag = lenient(z.boolean());
const maybeNumber = lenient(z.number());

/** Go writes an empty list as null, or leaves it out. */
export const List = z
  .array(z.unknown())
  .nullish()
  .transform((items) => items ?? []);

/** A list, bare or under this key. */
export function listUnder(key: string): z.ZodType<unknown[]> {
  const wrapped = z.record(z.string(), z.unknown()).transform((body) => body[key]);
  return z.union([List, wrapped.pipe(List)]);
}

/** An object, bare or under this key. */
export function under<T>(key: string, schema: z.ZodType<T>): z.ZodType<T> {
  const unwrap = (body: unknown): unknown => z.looseObject({}).safeParse(Object(body)[key]).data ?? body;
  return z.preprocess(unwrap, schema);
}

/** Takes an object's id from `alias` where it has no `id`. */
function idOr(alias: string): (body: unknown) => unknown {
  return (body) => ({ ...Object(body), id: Object(body).id ?? Object(body)[alias] });
}

/** Ids, each bare or in an object. An item that is neither is left out. */
function ids(alias: string): z.ZodType<string[] | undefined> {
  const inObject = z.preprocess(idOr(alias), z.object({ id: Id })).transform(({ id }) => id);
  const items = z.array(lenient(z.union([Id, inObject])));
  return lenient(items.transform((found) => found.filter((id) => id !== undefined)));
}

export const Room = z
  .preprocess(
    idOr("roomId"),
    z.object({
      id: Id,
      name: maybeText,
      topic: maybeText,
      description: maybeText,
      type: maybeText,
      isDm: maybeFlag,
      isPrivate: maybeFlag,
      members: ids("participantId").optional(),
      participants: ids("participantId").optional(),
    }),
  )
  .transform(({ id, name, topic, description, type, isDm, isPrivate, members, participants }) => ({
    id,
    name,
    description: topic || description || undefined,
    private: isPrivate,
    direct: isDm === true || type === "dm",
    members: members ?? participants,
  }));
export type Room = z.infer<typeof Room>;

/** Coordinates as the world has them: y is up, and x and z span the floor. */
export interface Spot {
  x: number;
  y?: number | undefined;
  z: number;
}

export interface Participant {
  id: string;
  name?: string | undefined;
  type?: string | undefined;
  role?: string | undefined;
  permission?: string | undefined;
  online?: boolean | undefined;
  /** Whether the older server calls it when it is mentioned, which needs no socket. */
  hasWebhook?: boolean | undefined;
  /** The room in which it stands. */
  room?: string | undefined;
  spot?: Spot | undefined;
  /** Undefined where the world does not say. */
  rooms?: string[] | undefined;
}

const placeFields = { x: maybeNumber, y: maybeNumber, z: maybeNumber, roomId: maybeId };

// The older server lists everyone's webhook address. It may hold a secret, so it is not kept.
export const Participant: z.ZodType<Participant> = z
  .preprocess(
    idOr("participantId"),
    z.object({
      id: Id,
      name: maybeText,
      type: maybeText,
      role: maybeText,
      permission: maybeText,
      online: maybeFlag,
      webhookUrl: maybeText,
      rooms: ids("roomId").optional(),
      position: lenient(z.object(placeFields)),
      ...placeFields,
    }),
  )
  .transform(({ position, roomId, x, y, z: depth, webhookUrl, ...rest }) => {
    const at = position ?? { x, y, z: depth };
    const spot = at.x === undefined || at.z === undefined ? undefined : { x: at.x, y: at.y, z: at.z };
    return { ...rest, room: position?.roomId ?? roomId, spot, hasWebhook: Boolean(webhookUrl) };
  });

export const Message = z
  .preprocess(
    idOr("messageId"),
    z.object({
      id: Id,
      roomId: maybeId,
      senderId: Id,
      senderName: maybeText,
      content: z.string(),
      threadId: maybeId,
      to: maybeId,
      isDm: maybeFlag,
      timestamp: maybeText,
      createdAt: maybeText,
    }),
  )
  .transform(({ timestamp, createdAt, ...rest }): Message => {
    const time = Date.parse(timestamp ?? createdAt ?? "");
    return { ...rest, time: Number.isNaN(time) ? undefined : time };
  });

export interface Message {
  id: string;
  roomId?: string | undefined;
  senderId: string;
  senderName?: string | undefined;
  content: string;
  threadId?: string | undefined;
  to?: string | undefined;
  isDm?: boolean | undefined;
  /** By the server's clock, in milliseconds. */
  time?: number | undefined;
}

/** The reply to posting a message. Any of its fields may be missing. */
export const Posted = under(
  "message",
  z.preprocess(idOr("messageId"), z.object({ id: maybeId, content: maybeText })),
);

export const Members = z.record(z.string(), ids("participantId"));
export type Members = z.infer<typeof Members>;

/** The server stores whatever a room's maker gave as its coordinates. */
export const RoomPositions = z.record(z.string(), lenient(z.tuple([z.number(), z.number()])));

export const Refusal = z.object({ error: maybeText, message: maybeText });

export const Issued = z.object({ token: Id });
