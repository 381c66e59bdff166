import type { ServerResponse } from "node:http";
import type { Writable } from "node:stream";
import type { WebSocket } from "ws";
import { Changes } from "../../common/waiting.js";
import type { Entry } from "../../events/entry.js";
import type { Feed } from "../../events/feed.js";

/** Also what a reader that has stopped reading can hold in memory. */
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

let lastBatch: { entries: Entry[]; frames: Buffer } | undefined;

/** Readers that keep up all get the same batch one after another, so it is encoded once. */
function framesOf(entries: Entry[]): Buffer {
  const known = lastBatch?.entries;
  if (
    !lastBatch ||
    known?.length !== entries.length ||
    entries.some((entry, index) => entry !== known[index])
  ) {
    const text = entries.map(({ id, json }) => `id: ${id}\ndata: ${json}\n\n`).join("");
    lastBatch = { entries, frames: Buffer.from(text) };
  }
  return lastBatch.frames;
}

export async function serveEventStream(
  feed: Feed,
  response: ServerResponse,
  timing: StreamTiming,
  signal: AbortSignal,
): Promise<void> {
  response.writeHead(200, {
    "content-type": "text/event-stream; charset=utf-8",
    "cache-control": "no-cache, no-transform",
    "x-accel-buffering": "no",
  });
  // An id without data moves the reader's cursor, so it can resume before it has seen any event.
  const bookmark = (): string => (feed.position < 0 ? "" : `id: ${feed.cursor}\n`);
  response.write(`: connected\nretry: 1000\n${bookmark()}\n`);
  const write = (entries: Entry[]): void => {
    response.write(entries.length > 0 ? framesOf(entries) : `: heartbeat\n${bookmark()}\n`);
  };
  try {
    await pump(feed, response, write, timing, signal);
  } finally {
    response.end();
  }
}

export async function serveEventSocket(
  feed: Feed,
  ws: WebSocket,
  wire: Writable,
  timing: StreamTiming,
  signal: AbortSignal,
): Promise<void> {
  const write = (entries: Entry[]): void => {
    wire.cork();
    for (const { json } of entries) ws.send(json);
    if (entries.length === 0) ws.ping();
    wire.uncork();
  };
  try {
    await pump(feed, wire, write, timing, signal);
  } finally {
    ws.close(1001, "Reconnect with ?after=<the last event id>");
  }
}
