import type { IncomingMessage, ServerResponse } from "node:http";
import type { Writable } from "node:stream";
import type { WebSocket } from "ws";
import { Changes } from "../../common/waiting.js";
import type { Entry } from "../../events/entry.js";
import type { Feed } from "../../events/feed.js";
import type { StreamReply } from "../operation.js";
import type { Problem } from "../problem.js";
import { queryOf } from "./call.js";

/** The size of one write to a stream. It also bounds the memory that a stalled reader can hold. */
const BATCH = { limit: 256, maxChars: 128_000 };

export interface StreamTiming {
  heartbeatMs: number;
  /** A reader that takes nothing for this long is dropped. It can resume from its last id. */
  stallMs: number;
  /** How long a request may take to arrive. Its headers get half of that. */
  arrivalMs: number;
}

export const DEFAULT_STREAM_TIMING: StreamTiming = {
  heartbeatMs: 15_000,
  stallMs: 30_000,
  arrivalMs: 30_000,
};

/** Writes a feed no faster than the reader takes it. `write` gets no entries when a heartbeat is due. */
async function pump(
  feed: Feed,
  wire: Writable,
  write: (entries: Entry[]) => void,
  { heartbeatMs, stallMs }: StreamTiming,
  signal: AbortSignal,
): Promise<void> {
  const drains = new Changes();
  wire.on("drain", () => drains.notify());
  const drained = async (): Promise<boolean> => {
    const taken = await drains.until(() => !wire.writableNeedDrain, stallMs, signal);
    if (!taken) wire.destroy();
    return taken;
  };
  await feed.follow(BATCH, heartbeatMs, signal, (entries) => {
    write(entries);
    return !wire.writableNeedDrain || drained();
  });
}

const STREAM_HEADERS = {
  "content-type": "text/event-stream; charset=utf-8",
  "cache-control": "no-cache, no-transform",
  "x-accel-buffering": "no",
};

/** Undefined while the reader is still due a `feed.gap` for giving a cursor from another log. */
const cursorOf = (feed: Feed): string | undefined => (feed.position < 0 ? undefined : feed.cursor);

const bookmarkAt = (id: string): string => JSON.stringify({ type: "feed.bookmark", id });

const frameText = (entries: Entry[], renewal = ""): string =>
  entries.map(({ id, json }) => `id: ${id}${renewal}\ndata: ${json}\n\n`).join("");

let lastBatch: { entries: Entry[]; frames: Buffer } | undefined;

/** Readers that keep up all get the same batch one after another, so it is encoded once. */
function framesOf(entries: Entry[]): Buffer {
  const known = lastBatch?.entries;
  if (
    !lastBatch ||
    known?.length !== entries.length ||
    entries.some((entry, index) => entry !== known[index])
  ) {
    lastBatch = { entries, frames: Buffer.from(frameText(entries)) };
  }
  return lastBatch.frames;
}

/**
 * An EventSource stops reconnecting after any status but 200. So for a retryable error, an EventSource with a
 * ticket gets an empty stream that says when to retry. Returns whether the request has been answered.
 */
export function deferEventSource(
  request: IncomingMessage,
  response: ServerResponse,
  problem: Problem,
): boolean {
  const { retryAfter, code } = problem;
  const isEventSource = request.headers.accept === "text/event-stream" && queryOf(request).ticket;
  if (retryAfter === undefined || !isEventSource) return false;
  // No blank line follows, since that could clear the reader's last id.
  response.writeHead(200, STREAM_HEADERS).end(`: ${code}\nretry: ${Math.ceil(retryAfter * 1000)}\n`);
  return true;
}

export async function serveEventStream(
  { feed, bookmarks, renewal }: StreamReply,
  response: ServerResponse,
  timing: StreamTiming,
  signal: AbortSignal,
): Promise<void> {
  response.writeHead(200, STREAM_HEADERS);
  // An id without data moves the reader's cursor, so it can resume before it has seen any event.
  const bookmark = (): string => {
    const id = cursorOf(feed);
    if (id === undefined) return "";
    return `id: ${id}${renewal?.() ?? ""}\n${bookmarks ? `data: ${bookmarkAt(id)}\n` : ""}`;
  };
  response.write(`: connected\nretry: 1000\n${bookmark()}\n`);
  const write = (entries: Entry[]): void => {
    if (entries.length === 0) response.write(`: heartbeat\n${bookmark()}\n`);
    else response.write(renewal ? frameText(entries, renewal()) : framesOf(entries));
  };
  try {
    await pump(feed, response, write, timing, signal);
  } finally {
    response.end();
  }
}

export async function serveEventSocket(
  { feed, bookmarks }: StreamReply,
  ws: WebSocket,
  wire: Writable,
  timing: StreamTiming,
  signal: AbortSignal,
): Promise<void> {
  // Bookmarks are opt-in, since other readers treat every message as an event.
  const bookmark = (): void => {
    const id = cursorOf(feed);
    if (bookmarks && id !== undefined) ws.send(bookmarkAt(id));
  };
  bookmark();
  const write = (entries: Entry[]): void => {
    wire.cork();
    for (const { json } of entries) ws.send(json);
    if (entries.length === 0) {
      ws.ping();
      bookmark();
    }
    wire.uncork();
  };
  try {
    await pump(feed, wire, write, timing, signal);
  } finally {
    ws.close(1001, "Reconnect with ?after=<the last event id>");
  }
}
