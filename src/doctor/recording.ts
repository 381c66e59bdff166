import { z } from "zod";

const Fields = z.record(z.string(), z.unknown());
/** Milliseconds since the recording began. */
const at = z.number();

export const RecordingHeader = z.object({
  kind: z.literal("header"),
  format: z.literal(1),
  worldgate: z.string(),
  adapter: z.string(),
  startedAt: z.iso.datetime(),
  settings: Fields,
  accounts: Fields,
  /** What the adapter found in its storage. `agent` is absent for the world's own. */
  stored: z.array(z.object({ agent: z.string().optional(), key: z.string(), value: z.unknown() })),
  /** The traffic outgrew the file, and its end is missing. */
  cut: z.boolean().optional(),
});
export type RecordingHeader = z.infer<typeof RecordingHeader>;

export const RecordingEntry = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("step"),
    at,
    verb: z.enum(["probe", "join", "move", "speak", "leave"]),
    agent: z.string(),
    input: Fields,
  }),
  /** How the step before it ended: "done", or an error's code. */
  z.object({ kind: z.literal("outcome"), at, outcome: z.string() }),
  z.object({
    kind: z.literal("request"),
    at,
    exchange: z.int(),
    method: z.string(),
    url: z.url(),
    body: z.string().optional(),
  }),
  z.object({
    kind: z.literal("reply"),
    at,
    exchange: z.int(),
    reply: z.object({ status: z.int().min(200).max(599), headers: Fields, text: z.string() }).optional(),
  }),
  z.object({ kind: z.literal("open"), at, socket: z.int(), url: z.url(), status: z.int().optional() }),
  z.object({ kind: z.enum(["sent", "received"]), at, socket: z.int(), text: z.string() }),
  z.object({ kind: z.literal("closed"), at, socket: z.int(), code: z.int() }),
]);
export type RecordingEntry = z.infer<typeof RecordingEntry>;
export type Step = Omit<Extract<RecordingEntry, { kind: "step" }>, "kind" | "at">;

/** Applies `change` to the object or list that a text spells in JSON, or to one on each line. Undefined for other text. */
export function changeJsonText(text: string, change: (value: unknown) => unknown): string | undefined {
  if (!/^\s*[[{]/.test(text)) return undefined;
  for (const parts of [[text], text.split("\n")]) {
    try {
      return parts.map((part) => part && JSON.stringify(change(JSON.parse(part)))).join("\n");
    } catch {}
  }
  return undefined;
}

/** The scheme, any login and the host at the start of each web or socket address in a text. */
export const ORIGIN = /\b(http|ws)s?:\/\/(?:[^\s/@"]*@)?([^\s/?#"\\]+)/gi;

/** The name of a field that holds an id, as in `id`, `request_id` and `requestId`. */
export const ID_FIELD = /(^|_)id$|[a-z]Id$|ID$/;
