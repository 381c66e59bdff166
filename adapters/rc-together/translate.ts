import { hash } from "node:crypto";
import {
  type EntityInput,
  type EntityKind,
  measureText,
  RecentMap,
  type SpeechInput,
  safeParseFrame,
  type TextLimit,
  WorldgateError,
} from "worldgate/adapter";
import { type WireEntity, WireMessage } from "./wire.js";

export const AREA = "main";

const MAX_TIME_LENGTH = 64;
const PRESENCE_MS = 140_000;
// A Zoom room's name can stick to someone who left it long ago.
const STUCK_IN_ZOOM_MS = 5 * 3_600_000;

const MENTION = /@\*\*([^\n]{1,500}?)\*\*/g;

const KINDS = new Map<string, EntityKind>([
  ["Avatar", "person"],
  ["UnknownAvatar", "person"],
  ["Bot", "bot"],
  ["AudioRoom", "zone"],
]);

/** Fields that the common model holds elsewhere, and timestamps that change without meaning. */
const NOT_PROPS = new Set([
  ...["__proto__", "id", "type", "pos", "deleted", "name", "person_name"],
  ...["updated_at", "last_present_at", "last_idle_at", "last_seen_at", "last_activity_at"],
]);

const canSpeak = ({ type }: WireEntity): boolean => type === "Avatar" || type === "Bot";

// Times come in whole seconds, so a busy world repeats the same few.
const parsedTimes = new RecentMap<number>(1024);
let latest = { text: "", ms: Number.NaN };

/** Milliseconds since 1970, or undefined for anything that is not a date. */
export function timeOf(value: unknown): number | undefined {
  if (typeof value !== "string" || value.length > MAX_TIME_LENGTH) return undefined;
  if (value !== latest.text) {
    const known = parsedTimes.get(value);
    latest = { text: value, ms: known ?? Date.parse(value) };
    if (known === undefined) parsedTimes.set(value, latest.ms);
  }
  return Number.isNaN(latest.ms) ? undefined : latest.ms;
}

export function toEntity(wire: WireEntity): EntityInput {
  const { id, type = "Unknown", pos } = wire;
  const name = wire.person_name ?? wire.name;
  const props: Record<string, unknown> = {};
  for (const key in wire) {
    const value = wire[key];
    if (value === null || NOT_PROPS.has(key) || (key === "message" && canSpeak(wire))) continue;
    props[key] = value;
  }
  return {
    id: String(id),
    kind: KINDS.get(type) ?? "object",
    type,
    name: typeof name === "string" ? name : undefined,
    position: pos ? { area: AREA, x: pos.x, y: pos.y } : { area: AREA },
    props,
  };
}

/** When the entity stops being visible unless it is reported again; in the past if it has. */
export function visibleUntil(wire: WireEntity): number {
  switch (wire.type) {
    case "Avatar": {
      const active = timeOf(wire.last_present_at) ?? 0;
      const present =
        Math.max(active, timeOf(wire.last_activity_at) ?? 0, timeOf(wire.last_idle_at) ?? 0) + PRESENCE_MS;
      if (!wire.zoom_user_display_name) return present;
      return Math.max(present, (timeOf(wire.last_seen_at) ?? Infinity) + STUCK_IN_ZOOM_MS);
    }
    case "UnknownAvatar":
      return wire.zoom_user_display_name ? Infinity : 0;
    case "AudioRoom":
      return timeOf(wire.expires_at) ?? Infinity;
    default:
      return Infinity;
  }
}

export function messageOf(wire: WireEntity): WireMessage | undefined {
  return wire.message && canSpeak(wire) ? safeParseFrame(WireMessage, wire.message).data : undefined;
}

/** Messages have no id of their own, so sender, second and text stand for one. */
export function speechId(senderId: string, sentAt: string | undefined, text: string): string {
  const second = Math.floor((timeOf(sentAt) ?? 0) / 1000);
  return `${senderId}-${second}-${hash("sha256", text).slice(0, 10)}`;
}

export function toSpeech({ id, name, kind }: EntityInput, message: WireMessage): SpeechInput {
  return {
    id: speechId(id, message.sent_at, message.text),
    speaker: { id, name: name ?? id, kind },
    text: message.text,
    plain: message.text.replace(MENTION, "@$1"),
    area: AREA,
    mentions: (message.mentioned_entity_ids ?? message.mentioned_agent_ids ?? []).map(String),
  };
}

/** Real mentions go in front. In the text, a zero-width space breaks up each `@**Name**` and leaves it readable. */
export function composeText(text: string, mentions: EntityInput[], limit: TextLimit): string {
  const pings = mentions.map(({ id, name, kind }) => {
    // A name with such asterisks would close the mention early, and ping whoever its first half names.
    if (name && !/\*\*|\*$|\n/.test(name) && (kind === "person" || kind === "bot")) return `@**${name}**`;
    const detail = `Entity ${id} cannot be mentioned: only people and bots with a plain name can.`;
    throw new WorldgateError("invalid_request", detail, { field: "mentions" });
  });
  // A split within a mention would lose its ping.
  if (measureText(pings.join(" "), limit.unit) >= limit.max) {
    const detail = `These mentions do not fit in one message of ${limit.max} characters. Mention fewer at a time.`;
    throw new WorldgateError("invalid_request", detail, { field: "mentions" });
  }
  return [...pings, text.replace(/@(?=\*\*[^\n]{1,500}?\*\*)/g, "@\u200b")].join(" ");
}
