import { z } from "zod";
import { agentDuty } from "../../cluster/duties.js";
import { Digest } from "../../events/digest.js";
import type { Entry } from "../../events/entry.js";
import { Feed, latestEntries } from "../../events/feed.js";
import { compileFilter, type EntryTest, interestOf } from "../../events/filter.js";
import type { Viewer } from "../../events/interest.js";
import type { Heard, ListenRequest } from "../../events/listening.js";
import { WorldEvent } from "../../model/event.js";
import { pageFields, WaitSeconds } from "../../model/fields.js";
import { Filter } from "../../model/filter.js";
import type { Core } from "../core.js";
import { type Call, FormatQuery, type Operation, operation, type Reply } from "../operation.js";
import { withoutRenewal } from "../tickets.js";

const after = z.string().max(100).optional().describe('An event id or cursor; "start" for the oldest kept');
const wait = WaitSeconds.default(0).describe("Seconds to wait for a first event");
const StreamQuery = z.strictObject({
  after,
  ticket: z.string().optional().describe("From POST /v1/tickets, in place of the Authorization header"),
  bookmarks: z
    .boolean()
    .default(false)
    .describe(
      'Also send {type: "feed.bookmark", id} on opening and with each heartbeat: a cursor to resume from',
    ),
  ...Filter.shape,
});

function compileTest({ core, agent }: Pick<Call, "core" | "agent">, filter: Filter): EntryTest {
  core.worlds.requireAll(filter.worlds, agent);
  return compileFilter(filter, agent);
}

function eventsReply(
  entries: Entry[],
  cursors: { previous?: string; next: string; waiting?: number },
): Reply {
  return { json: { events: entries.map(({ event }) => event), ...cursors } };
}

async function openFeed(call: Call<unknown, z.infer<typeof StreamQuery>>): Promise<Reply> {
  const { events, tickets } = call.core;
  const { ticket, bookmarks } = call.query;
  // A reconnecting EventSource repeats its first URL, so the header is the newer of the two.
  const cursor = call.header("last-event-id") || call.query.after;
  const from = cursor === undefined ? await events.latest() : await events.seqOf(withoutRenewal(cursor));
  const feed = new Feed(events, from, compileTest(call, call.query), interestOf(call.query, call.agent));
  return { feed, bookmarks, renewal: ticket ? () => tickets.renewalOf(ticket) : undefined };
}

/** A `listen` that omits outcomes which the agent has already fetched, and keeps waiting if nothing else is left. */
async function listenForModel(
  { listening, actions }: Core,
  agent: Viewer,
  request: ListenRequest,
): Promise<Reply> {
  const digest = new Digest(agent.id);
  const deadline = performance.now() + request.waitMs;
  const isNews = async ({ event }: Entry): Promise<boolean> =>
    event.type !== "action.finished" ||
    request.filter.types !== undefined ||
    !(await actions.wasTold(event.data.action.id).catch(() => false));
  for (;;) {
    const { entries, ...rest }: Heard = await listening.listen(agent, {
      ...request,
      digest,
      waitMs: deadline - performance.now(),
    });
    const news = await Promise.all(entries.map(isNews));
    const events = entries.filter((_entry, index) => news[index]).map(({ event }) => event);
    if (events.length > 0 || entries.length === 0)
      return { json: { events, ...rest, summary: digest.summary } };
  }
}

export const eventOperations: Operation[] = [
  operation({
    name: "listEvents",
    method: "GET",
    path: "/v1/events",
    summary: "Read events after a cursor, or without one the latest",
    access: "key",
    query: z.strictObject({ after, wait, limit: pageFields.limit, ...Filter.shape }),
    replies: {
      200: {
        description: "Events, oldest first",
        json: z.object({ events: z.array(WorldEvent), next: z.string() }),
      },
    },
    async run(call) {
      const { core, query } = call;
      const { events } = core;
      const wanted = compileTest(call, query);
      const from =
        query.after === undefined ? await events.latest() : await events.seqOf(withoutRenewal(query.after));
      const interest = interestOf(query, call.agent);
      const upTo = { head: from, limit: query.limit, signal: call.signal() };
      const latest = query.after === undefined ? await latestEntries(events, upTo, wanted, interest) : [];
      const feed = new Feed(events, from, wanted, interest);
      const entries =
        latest.length > 0 ? latest : await feed.next(query.limit, query.wait * 1000, call.signal());
      return eventsReply(entries, { next: feed.cursor });
    },
  }),
  operation({
    name: "streamEvents",
    method: "GET",
    path: "/v1/events/stream",
    summary: "Follow events as server-sent events",
    access: "key",
    query: StreamQuery,
    headers: { "Last-Event-ID": "Where to resume; wins over `after`" },
    replies: { 200: { description: "One event in the data of each message", textType: "text/event-stream" } },
    run: openFeed,
  }),
  operation({
    name: "eventSocket",
    method: "GET",
    path: "/v1/events/socket",
    summary: "Follow events on a WebSocket",
    access: "key",
    query: StreamQuery,
    socket: true,
    replies: { 101: { description: "One event in each text frame" } },
    run: openFeed,
  }),
  operation({
    name: "listen",
    method: "POST",
    path: "/v1/listen",
    summary: "Hear what is new since you last listened",
    access: "agent",
    duty: ({ agent }) => agentDuty(agent.id),
    query: FormatQuery,
    body: z.strictObject({ wait, limit: pageFields.limit.unwrap().default(50), filter: Filter.default({}) }),
    replies: {
      200: {
        description: "If this reply is lost, GET /v1/events?after=<previous> repeats it",
        json: z.object({
          events: z.array(WorldEvent),
          previous: z.string(),
          next: z.string(),
          waiting: z
            .number()
            .describe("Notices and speech to you that a filter left out. They wait for a later listen."),
        }),
      },
    },
    async run({ core, agent, query, body: { wait: seconds, limit, filter }, signal }) {
      core.worlds.requireAll(filter.worlds, agent);
      const request = { filter, limit, waitMs: seconds * 1000, signal: signal() };
      if (query.format === "text") return listenForModel(core, agent, request);
      const { entries, more: _textOnly, ...cursors } = await core.listening.listen(agent, request);
      return eventsReply(entries, cursors);
    },
  }),
];
