import type { WorldEvent } from "../model/event.js";
import type { Filter } from "../model/filter.js";
import { isTransient, WorldgateApiError } from "./error.js";
import { backoffMs, pause } from "./pause.js";
import type { Transport } from "./transport.js";
import { Watchdog } from "./watchdog.js";

export interface EventsOptions {
  /** An event id, a cursor from `look`, or "start". By default, from the first connection on. */
  after?: string | undefined;
  filter?: Filter | undefined;
  /** Ends the loop, without an error. */
  signal?: AbortSignal | undefined;
  /** Called when the stream comes up or goes down, and when the first attempt fails. */
  onConnection?: ((up: boolean) => void) | undefined;
}

interface Frame {
  id?: string;
  event?: WorldEvent;
}

/** Server-sent events as the gateway writes them: one line of JSON each, or only an id. */
function parseFrame(text: string): Frame {
  const frame: Frame = {};
  for (const line of text.split("\n")) {
    if (line.startsWith("id: ")) frame.id = line.slice("id: ".length);
    if (line.startsWith("data: ")) frame.event = JSON.parse(line.slice("data: ".length)) as WorldEvent;
  }
  return frame;
}

/** The frames of one connection. A frame that the connection's end cuts short is dropped. */
async function* readFrames(
  transport: Transport,
  { after, filter, signal }: EventsOptions,
  silenceMs: number,
): AsyncGenerator<Frame> {
  const watchdog = new Watchdog(signal);
  // Only waiting counts as silence, and not the time that the reader spends on an event.
  const heard = <T>(work: Promise<T>): Promise<T> =>
    watchdog.within(silenceMs, work, () => transport.unreachable(0));
  try {
    const options = { query: { ...filter, after }, signal: watchdog.signal };
    const response = await heard(transport.open("GET", "/v1/events/stream", options));
    if (!response.body || !response.headers.get("content-type")?.startsWith("text/event-stream")) {
      throw transport.unexpected(response);
    }
    const reader = response.body.getReader();
    const decoder = new TextDecoder();
    for (let rest = ""; ; ) {
      const chunk = await heard(reader.read()).catch(() => undefined);
      if (!chunk || chunk.done) return;
      const frames = (rest + decoder.decode(chunk.value, { stream: true })).split("\n\n");
      rest = frames.pop() ?? "";
      for (const frame of frames) yield parseFrame(frame);
    }
  } finally {
    watchdog.close();
  }
}

/** Every event once and in order, across any number of connections. */
export async function* followEvents(
  transport: Transport,
  options: EventsOptions,
  silenceMs: number,
): AsyncGenerator<WorldEvent> {
  const { signal, onConnection } = options;
  let { after } = options;
  let up: boolean | undefined;
  const report = (now: boolean): void => {
    if (now !== up) onConnection?.(now);
    up = now;
  };
  for (let failures = 0; !signal?.aborted; ) {
    let failure: WorldgateApiError | undefined;
    try {
      for await (const { id, event } of readFrames(transport, { ...options, after }, silenceMs)) {
        if (signal?.aborted) return;
        after = id ?? after;
        failures = 0;
        report(true);
        if (event) yield event;
      }
    } catch (error) {
      if (signal?.aborted) return;
      if (!isTransient(error) && !(error instanceof WorldgateApiError && error.status >= 500)) throw error;
      failure = error;
    }
    if (signal?.aborted) return;
    report(false);
    await pause(backoffMs(++failures, failure), signal);
  }
}
