import { type Entity, lenient, z } from "worldgate/adapter";
import { timeOf } from "./translate.js";

const text = lenient(z.string());

const Desk = z.object({
  owner: lenient(z.object({ name: text })),
  emoji: text,
  status: text,
  expires_at: text,
});
const ZoomLink = z.object({
  zoom_user: lenient(z.object({ display_name: text })),
  participant_count: lenient(z.number()),
});
const Calendar = z.object({ calendar_data: z.array(lenient(z.object({ title: text }))).catch([]) });

const joined = (parts: (string | undefined)[], separator: string): string | undefined =>
  parts.filter(Boolean).join(separator) || undefined;

function deskText(
  { owner, emoji, status, expires_at }: z.infer<typeof Desk>,
  nowMs: number,
): string | undefined {
  const current = (timeOf(expires_at) ?? Infinity) > nowMs;
  return joined([owner?.name, current ? joined([emoji, status], " ") : undefined], ": ");
}

function meetingText({ zoom_user, participant_count: count }: z.infer<typeof ZoomLink>): string | undefined {
  return joined([zoom_user?.display_name, count ? `${count} in the call` : undefined], ", ");
}

/**
 * The text that a look shows for a block. Walls have none: a sign made of letters would fill the whole list.
 */
export function textOf({ type, props }: Entity, nowMs: number): string | undefined {
  switch (type) {
    case "Note":
      return text.parse(props.note_text);
    case "Link":
      return text.parse(props.url);
    case "Desk":
      return deskText(Desk.parse(props), nowMs);
    case "ZoomLink":
      return meetingText(ZoomLink.parse(props));
    case "RC::Calendar": {
      const titles = Calendar.parse(props).calendar_data.map((event) => event?.title);
      return joined(titles, "; ");
    }
    default:
      return undefined;
  }
}
