import { lenient, safeParseFrame, z } from "worldgate/adapter";

const TOKEN = /mbot_[\w-]{8,}/g;
const MAX_REASON_LENGTH = 300;

/** Anyone's token may turn up in any text on the public channel. */
export function withoutTokens(text: string): string {
  return text.replace(TOKEN, "[redacted]");
}

const textUpTo = (max: number): z.ZodType<string> => z.string().min(1).max(max).transform(withoutTokens);
const Name = textUpTo(200);
const Text = textUpTo(20_000);
const Stamp = z.union([z.string().max(200), z.number()]);
const Fields = z.record(z.string(), z.unknown());
/** The fields that `Frame` and `Reply` have already read before a reply's content is parsed. */
const ENVELOPE = ["requestId", "_msgId", "success", "error"];

/** The documented shapes are flat. The undocumented ones may keep their fields under one of `keys`. */
function unwrapping<T>(keys: string[], schema: z.ZodType<T>): z.ZodType<T> {
  return Fields.transform((outer, context) => {
    const wrappers = keys.filter((key) => Fields.safeParse(outer[key]).success);
    const own = Object.entries(outer).filter(([key]) => !wrappers.includes(key) && !ENVELOPE.includes(key));
    const flat = Object.assign(
      {},
      Object.fromEntries(own),
      ...wrappers.map((key) => Fields.parse(outer[key])),
    );
    // Not `pipe`, which would hide the inner schema's fields from the doctor.
    const result = safeParseFrame(schema, flat);
    if (result.success) return result.data;
    for (const { message, path } of result.error.issues) context.addIssue({ code: "custom", message, path });
    return z.NEVER;
  });
}

export interface Reply {
  success: boolean;
  error?: string | undefined;
  [field: string]: unknown;
}

const Reason = lenient(Text.transform((text) => text.slice(0, MAX_REASON_LENGTH).toWellFormed()));

/** The guides show `success` in only some replies. Without it, a reply is a success unless it has an `error`. */
export const Reply: z.ZodType<Reply> = Fields.transform((fields) => {
  const { error, message } = fields;
  const success = (fields.success ?? !error) === true;
  const reason = Fields.safeParse(error).data?.message ?? error ?? message;
  return { ...fields, success, error: success ? undefined : Reason.parse(reason) };
});

export const Frame = z.looseObject({
  type: lenient(z.string()),
  requestId: lenient(z.string()),
  _msgId: lenient(Stamp),
});

export const Identity = z.object({
  botName: lenient(Name),
  token: lenient(z.string().min(1).max(512)),
  color: lenient(textUpTo(32)),
});

export const Occupant = unwrapping(
  ["bot", "self", "data", "position"],
  z.object({
    name: lenient(Name),
    username: lenient(Name),
    botName: lenient(Name),
    col: lenient(z.number()),
    row: lenient(z.number()),
    color: lenient(textUpTo(32)),
  }),
);
export type Occupant = z.infer<typeof Occupant>;

/** A list, or an object keyed by name. */
const Roster = z.union([
  z
    .array(z.unknown())
    .transform((items) => items.map((item) => (typeof item === "string" ? { name: item } : item))),
  Fields.transform((byName) =>
    Object.entries(byName).map(([botName, item]): unknown => ({ botName, ...Fields.safeParse(item).data })),
  ),
]);

/** A missing list means that nothing is known about it. An empty list means that it has no entries. */
export const RoomState = unwrapping(
  ["state", "roomState", "data"],
  z.object({
    players: lenient(Roster),
    bots: lenient(Roster),
    chatHistory: lenient(z.array(z.unknown())),
    chat: lenient(z.array(z.unknown())),
  }),
);

export interface Line {
  from: string;
  text: string;
  /** Whether it was meant for one listener. */
  whispered: boolean;
  toBot: string | undefined;
  /** The kind of event, where it says. */
  event: string | undefined;
  /** Its id or time, where it has one. */
  stamp: string | number | undefined;
}

/** Speech, from a relay frame, a webhook or the chat history. */
export const Line: z.ZodType<Line> = unwrapping(
  ["data", "payload"],
  z
    .looseObject({
      event: lenient(z.string()),
      type: lenient(z.string()),
      toBotName: lenient(Name),
      id: lenient(Stamp),
      timestamp: lenient(Stamp),
      ts: lenient(Stamp),
    })
    .transform((wire) => {
      const event = wire.event ?? wire.type;
      const marks = [wire.toBotName, wire.to, wire.private, wire.isPrivate, wire.whisper];
      return {
        from: wire.fromName ?? wire.username ?? wire.from ?? wire.sender ?? wire.name,
        text: wire.message ?? wire.text,
        whispered: /private|whisper|^dm$/i.test(event ?? "") || marks.some(Boolean),
        toBot: wire.toBotName,
        event,
        stamp: wire.id ?? wire.timestamp ?? wire.ts,
      };
    })
    .transform((line, context): Line => {
      const spoken = z.object({ from: Name, text: Text }).safeParse(line);
      if (spoken.success) return { ...line, ...spoken.data };
      context.addIssue({ code: "custom", message: "not speech", path: ["message"] });
      return z.NEVER;
    }),
);

export const HookReceipt = unwrapping(
  ["webhook", "data"],
  z.object({ id: lenient(Stamp), webhookId: lenient(Stamp) }),
);
