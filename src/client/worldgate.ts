import type { WorldEvent } from "../model/event.js";
import { type EventsOptions, followEvents } from "./events.js";
import { type Credentials, type RequestOptions, Transport } from "./transport.js";

export interface WorldgateOptions extends Credentials {
  /** A connection that is silent for this long is given up. By default 45 seconds: three heartbeats. */
  silenceMs?: number | undefined;
}

export class Worldgate {
  readonly #transport: Transport;
  readonly #silenceMs: number;

  constructor({ silenceMs = 45_000, ...credentials }: WorldgateOptions) {
    this.#transport = new Transport(credentials);
    this.#silenceMs = silenceMs;
  }

  /** Any route, tried once. The answer is JSON or text, as its content type says. */
  request<T = unknown>(method: string, path: string, options: RequestOptions = {}): Promise<T> {
    return this.#transport.request(method, path, options);
  }

  /** Every event once and in order. It resumes by itself, and throws only if the gateway refuses it. */
  events(options: EventsOptions = {}): AsyncIterable<WorldEvent> {
    return followEvents(this.#transport, options, this.#silenceMs);
  }
}
