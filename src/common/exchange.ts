import type { Dispatcher } from "undici";
import { messageOf } from "../model/errors.js";
import { onAbort } from "./waiting.js";

export interface Target {
  origin: string;
  path: string;
}

export const targetOf = ({ origin, pathname, search }: URL): Target => ({ origin, path: pathname + search });

interface Outgoing {
  target: Target;
  method: string;
  headers: Record<string, string>;
  body?: string | undefined;
  timeoutMs: number;
  /** Reading stops here, and the reply is marked as cut. */
  maxReplyBytes: number;
  signal?: AbortSignal | undefined;
}

export interface Incoming {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  text: string;
  cut: boolean;
}

/** No complete reply came. `sent` tells a request that never left from one that may have acted. */
export class ExchangeError extends Error {
  readonly sent: boolean;
  readonly timedOut: boolean;

  constructor(message: string, sent: boolean, timedOut: boolean) {
    super(message);
    this.sent = sent;
    this.timedOut = timedOut;
  }
}

/** Collects one reply. It is a class because creating closures for each request slows webhook deliveries. */
class Collector implements Dispatcher.DispatchHandler {
  private readonly reply: Incoming = { status: 0, headers: {}, text: "", cut: false };
  private readonly chunks: Buffer[] = [];
  private readonly resolve: (reply: Incoming) => void;
  private readonly reject: (error: ExchangeError) => void;
  private readonly timer: NodeJS.Timeout;
  private readonly stopListening: (() => void) | undefined;
  private room: number;
  private onWire: Dispatcher.DispatchController | undefined;
  settled = false;

  constructor(
    { timeoutMs, maxReplyBytes, signal }: Outgoing,
    resolve: Collector["resolve"],
    reject: Collector["reject"],
  ) {
    this.resolve = resolve;
    this.reject = reject;
    this.room = maxReplyBytes;
    this.timer = setTimeout(() => this.fail(`no reply in ${timeoutMs} ms`, true), timeoutMs);
    this.stopListening = signal && onAbort(signal, () => this.fail("stopped"));
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    if (this.settled) controller.abort(new Error("given up before it was sent"));
    else this.onWire = controller;
  }

  onResponseStart(_controller: unknown, status: number, headers: Incoming["headers"]): void {
    this.reply.status = status;
    this.reply.headers = headers;
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    this.chunks.push(chunk.subarray(0, this.room));
    this.room -= chunk.length;
    if (this.room >= 0) return;
    this.reply.cut = true;
    this.onResponseEnd();
    controller.abort(new Error("reply too large"));
  }

  onResponseEnd(): void {
    if (!this.settle()) return;
    if (this.chunks.length > 0) this.reply.text = Buffer.concat(this.chunks).toString();
    this.resolve(this.reply);
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.fail(messageOf(error));
  }

  private fail(message: string, timedOut = false): void {
    if (!this.settle()) return;
    const error = new ExchangeError(message, this.onWire !== undefined, timedOut);
    this.onWire?.abort(error);
    this.reject(error);
  }

  /** Marks the exchange as over. Returns false if it already was. */
  private settle(): boolean {
    if (this.settled) return false;
    this.settled = true;
    clearTimeout(this.timer);
    this.stopListening?.();
    return true;
  }
}

/** One HTTP request under one deadline. It is never repeated, and redirects are not followed. */
export function exchange(dispatcher: Dispatcher, request: Outgoing): Promise<Incoming> {
  return new Promise((resolve, reject) => {
    const collector = new Collector(request, resolve, reject);
    if (collector.settled) return;
    const { target, method, headers, body } = request;
    dispatcher.dispatch(
      {
        origin: target.origin,
        path: target.path,
        method,
        headers,
        body,
        // This keeps undici from resending on a broken connection.
        idempotent: false,
        // Turn off undici's timeouts, since the collector's deadline covers both the headers and the body.
        headersTimeout: 0,
        bodyTimeout: 0,
      },
      collector,
    );
  });
}
