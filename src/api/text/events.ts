import type { Summary } from "../../events/digest.js";
import { wordsOf } from "../../model/bridge.js";
import { WorldgateError } from "../../model/errors.js";
import type { Speech, WorldEvent } from "../../model/event.js";
import { Filter } from "../../model/filter.js";
import type { Avatar } from "../../model/world.js";
import { bytesOf } from "../../worlds/look/fit.js";
import {
  describeEntity,
  describePosition,
  describeSpeaker,
  type Reader,
  readableWords,
} from "../../worlds/look/phrases.js";
import { describeValue, quote, word } from "../../worlds/look/quote.js";
import { describeAction, describeProgress, describeResult } from "./actions.js";
import { quotedError, RESULT_BYTES, type TextResult } from "./result.js";
import { type Fields, runOperation, type TextCall } from "./text-call.js";

const LARGE_RESULT_BYTES = 1000;
const NAMES_SHOWN = 5;

interface Heard {
  events: WorldEvent[];
  previous: string;
  next: string;
  waiting: number;
  /** `more` and `summary` are in the operation's reply only with `format=text`. */
  more?: boolean;
  summary?: Summary;
}

/** Describes speech without the clipping that `look` does, and with the id that a reply needs. */
function describeHeard(speech: Speech, self: Reader): string {
  const { id, area, channel, replyTo, saidAt } = speech;
  const where = `${area === undefined ? "" : ` in ${word(area)}`}${channel === undefined ? "" : ` on ${word(channel)}`}`;
  const notes = `${replyTo === undefined ? "" : `, answering ${word(replyTo)}`}${saidAt ? `, said at ${saidAt}` : ""}`;
  return `${describeSpeaker(speech, self)}${where}: ${describeValue(readableWords(speech))} (speech ${word(id)}${notes})`;
}

function describeEvent({ type, data }: WorldEvent, self: Reader): string {
  switch (type) {
    case "speech.heard":
      return describeHeard(data, self);
    case "speech.edited":
      return `${type} ${describeValue({ id: data.id, text: wordsOf(data) })}`;
    case "notice":
      return `Notice ${word(data.name)}: ${describeValue(data.text)}`;
    case "entity.left":
      return `${describeEntity(data.entity)} is out of sight`;
    case "entity.appeared":
    case "entity.moved": {
      const { position } = data.entity;
      const where = position ? `, now ${describePosition(position)}` : "";
      return `${describeEntity(data.entity)} ${type === "entity.moved" ? "moved" : "appeared"}${where}`;
    }
    case "entity.changed":
      return `${describeEntity(data.entity)} changed ${describeValue(data.changed)}`;
    case "action.finished": {
      const progress = describeProgress(data.action);
      return [
        `Your ${describeAction(data.action)}${data.action.error ? `; ${quotedError(data.action.error)}` : ""}`,
        ...(progress ? [`Progress: ${progress}`] : []),
        ...describeResult(data.action),
      ].join("\n  ");
    }
    case "feed.gap":
      return "feed.gap: some events are no longer held. Call look to catch up.";
    default:
      return `${type} ${describeValue(data)}`;
  }
}

/** Replaces a large action result with a note that says to fetch the action. */
function omitLargeResult(event: WorldEvent): WorldEvent {
  if (event.type !== "action.finished" || bytesOf(event.data.action.result) <= LARGE_RESULT_BYTES)
    return event;
  const result = { omitted: "It is long. Get this action by its id to read it." };
  return { ...event, data: { action: { ...event.data.action, result } } };
}

function filterFrom({ world, filter: given }: Fields): Filter {
  const filter = Filter.parse(given);
  if (typeof world !== "string") return filter;
  if (filter.worlds?.includes(world) ?? true) return { ...filter, worlds: [world] };
  const detail = '"world" is not among "filter.worlds". Give only one of the two.';
  throw new WorldgateError("invalid_request", detail, { field: "world" });
}

/** Summarises arrivals, departures and outages in the worlds where the agent has an avatar. */
function describeSummary({ beings, statuses }: Summary, avatars: Avatar[]): string[] {
  return avatars.flatMap(({ world }) => {
    const names = (label: string, came: boolean): string[] => {
      const all = beings.filter((being) => being.world === world && being.came === came);
      const shown = all.slice(0, NAMES_SHOWN).map(({ entity }) => quote(entity.name ?? entity.id, 60));
      const rest = all.length > shown.length ? ` and ${all.length - shown.length} more` : "";
      return all.length === 0 ? [] : [`${label}: ${shown.join(", ")}${rest}.`];
    };
    const troubles = statuses.flatMap(({ type, world: where, data }) =>
      where === world && (type === "world.status" || type === "avatar.status") && data.status !== "online"
        ? `${type === "world.status" ? "The world" : "Your avatar"} is ${data.status}${data.reason ? `: ${quote(data.reason)}` : ""}.`
        : [],
    );
    const sentences = [...names("Now in sight", true), ...names("Out of sight", false), ...troubles];
    return sentences.length === 0 ? [] : `[${world}] ${sentences.join(" ")}`;
  });
}

async function describeEvents(
  { core, agent }: TextCall,
  events: WorldEvent[],
  summary?: Summary,
): Promise<string[]> {
  // Ignore a failure: `listen` has already moved the cursor, so throwing would lose these events.
  const avatars = agent ? await core.directory.avatarsOf(agent).catch(() => []) : [];
  const selfIn = (world: string): Reader => ({
    id: avatars.find((each) => each.world === world)?.entity,
    agent: agent?.id,
  });
  return [
    ...(summary ? describeSummary(summary, avatars) : []),
    ...events.map((event) => `[${event.world}] ${describeEvent(event, selfIn(event.world))}`),
  ];
}

/** Takes events one at a time until the result is full. Each moves the agent's cursor, so each must be shown. */
async function takeWhatFits(call: TextCall, filter: Filter, fields: Fields): Promise<Heard> {
  const take = (wait: unknown): Promise<Heard> =>
    runOperation<Heard>(call, "listen", { filter, wait, limit: 1 });
  const first = await take(fields.wait);
  const events = first.events.map(omitLargeResult);
  let { next, waiting } = first;
  let more = events.length > 0;
  while (more && events.length < Number(fields.limit) && bytesOf(events) < RESULT_BYTES) {
    // Throwing now would lose the events already taken, so stop here and let the next call report the error.
    const heard = await take(0).catch(() => undefined);
    if (!heard || (heard.events.length === 0 && call.signal().aborted)) break;
    events.push(...heard.events.map(omitLargeResult));
    ({ next, waiting } = heard);
    more = heard.events.length > 0;
  }
  return { events, previous: first.previous, next, more, waiting };
}

export async function listen(call: TextCall, fields: Fields): Promise<TextResult> {
  const filter = filterFrom(fields);
  const heard = call.textOnly
    ? await runOperation<Heard>(call, "listen", { ...fields, filter, format: "text" })
    : await takeWhatFits(call, filter, fields);
  const { events, summary, more, waiting } = heard;
  const lines = await describeEvents(call, events.map(omitLargeResult), summary);
  if (events.length === 0) {
    const advice = Number(fields.wait) > 0 ? "" : " Call listen with wait to wait for something.";
    lines.push(`Nothing ${lines.length > 0 ? "else" : "new"}.${advice}`);
  }
  if (more) lines.push("There may be more. Call listen again.");
  else if (waiting > 0)
    lines.push(`Waiting for you outside this filter: ${waiting}. Call listen with no world or filter.`);
  return { lines, fields: heard };
}

export async function listEvents(call: TextCall, fields: Fields): Promise<TextResult> {
  const { events, next } = await runOperation<Heard>(call, "listEvents", fields);
  const lines = await describeEvents(call, events.map(omitLargeResult));
  return { lines: [...(lines.length > 0 ? lines : ["No events."]), `Go on with after=${next}`] };
}
