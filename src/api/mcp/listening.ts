import type { CallToolResult } from "@modelcontextprotocol/server";
import { wordsOf } from "../../model/bridge.js";
import { WorldgateError } from "../../model/errors.js";
import type { Speech, WorldEvent } from "../../model/event.js";
import { Filter } from "../../model/filter.js";
import type { Avatar } from "../../model/world.js";
import { bytesOf } from "../../worlds/look/fit.js";
import { word } from "../../worlds/look/quote.js";
import { describeEntity, describePosition, describeSpeaker } from "../../worlds/look/text.js";
import { describeAction } from "./acting.js";
import { type Fields, operate, type Visit } from "./operate.js";
import { describeValue, quotedError, RESULT_BYTES, toolResult } from "./result.js";

const LARGE_RESULT_BYTES = 1000;

interface Heard {
  events: WorldEvent[];
  previous: string;
  next: string;
  waiting: number;
}

type Self = Parameters<typeof describeSpeaker>[1];

/** Whole, unlike in `look`, and with the id that a reply needs. */
function describeHeard(speech: Speech, self: Self): string {
  const { id, area, channel, replyTo, saidAt } = speech;
  const where = `${area === undefined ? "" : ` in ${word(area)}`}${channel === undefined ? "" : ` on ${word(channel)}`}`;
  const notes = `${replyTo === undefined ? "" : `, answering ${word(replyTo)}`}${saidAt ? `, said at ${saidAt}` : ""}`;
  return `${describeSpeaker(speech, self)}${where}: ${describeValue(wordsOf(speech))} (speech ${word(id)}${notes})`;
}

function describeEvent({ type, data }: WorldEvent, self: Self): string {
  switch (type) {
    case "speech.heard":
      return describeHeard(data, self);
    case "speech.edited":
      return `${type} ${describeValue({ id: data.id, text: wordsOf(data) })}`;
    case "notice":
      return `Notice ${word(data.name)}: ${describeValue(data.text)}`;
    case "entity.left":
      return `${describeEntity(data.entity)} left`;
    case "entity.appeared":
    case "entity.moved": {
      const { position } = data.entity;
      const where = position ? `, now ${describePosition(position)}` : "";
      return `${describeEntity(data.entity)} ${type === "entity.moved" ? "moved" : "appeared"}${where}`;
    }
    case "entity.changed":
      return `${describeEntity(data.entity)} changed ${describeValue(data.changed)}`;
    case "action.finished":
      return `Your ${describeAction(data.action)}${data.action.error ? `; ${quotedError(data.action.error)}` : ""}`;
    default:
      return `${type} ${describeValue(data)}`;
  }
}

/** A command's large result is for the `action` tool, which pages it. */
function withoutBulk(event: WorldEvent): WorldEvent {
  if (event.type !== "action.finished" || bytesOf(event.data.action.result) <= LARGE_RESULT_BYTES)
    return event;
  return { ...event, data: { action: { ...event.data.action, result: undefined } } };
}

function narrowed({ world, filter: given }: Fields): Filter {
  const filter = Filter.parse(given);
  if (typeof world !== "string") return filter;
  if (filter.worlds?.includes(world) ?? true) return { ...filter, worlds: [world] };
  const detail = '"world" is not among "filter.worlds". Give only one of the two.';
  throw new WorldgateError("invalid_request", detail, { field: "world" });
}

export async function listen(visit: Visit, fields: Fields): Promise<CallToolResult> {
  const filter = narrowed(fields);
  // Taking an event moves the agent's cursor, so they are taken one by one and all that are taken are shown.
  const take = (wait: unknown): Promise<Heard> => operate<Heard>(visit, "listen", { filter, wait, limit: 1 });
  const first = await take(fields.wait);
  const events = first.events.map(withoutBulk);
  let { next, waiting } = first;
  let more = events.length > 0;
  while (more && events.length < Number(fields.limit) && bytesOf(events) < RESULT_BYTES) {
    // From here on a failure would lose what has been taken. The next call meets it instead.
    const heard = await take(0).catch(() => undefined);
    if (!heard || (heard.events.length === 0 && visit.signal().aborted)) break;
    events.push(...heard.events.map(withoutBulk));
    ({ next, waiting } = heard);
    more = heard.events.length > 0;
  }
  const me = await operate<{ id: string; avatars: Avatar[] }>(visit, "me", {}).catch(() => undefined);
  const selfIn = (world: string): Self => ({
    id: me?.avatars.find((each) => each.world === world)?.entity,
    agent: me?.id,
  });
  const lines = events.map((event) => `[${event.world}] ${describeEvent(event, selfIn(event.world))}`);
  if (lines.length === 0) lines.push("Nothing new. Call listen with wait to wait for something.");
  if (more) lines.push("There may be more. Call listen again.");
  else if (waiting > 0)
    lines.push(`Waiting for you outside this filter: ${waiting}. Call listen with no world or filter.`);
  return toolResult(lines, { events, previous: first.previous, next, more, waiting });
}
