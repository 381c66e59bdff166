import type { Dispatcher } from "undici";
import { messageOf } from "../model/errors.js";
import { onAbort } from "./waiting.js";

interface Outgoing {
  url: URL;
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

/** One HTTP request under one deadline. It is never repeated, and redirects are not followed. */
export function exchange(dispatcher: Dispatcher, request: Outgoing): Promise<Incoming> {
  return new Promise((resolve, reject) => {
    const reply: Incoming = { status: 0, headers: {}, text: "", cut: false };
    const chunks: Buffer[] = [];
    let size = 0;
    let onWire: Dispatcher.DispatchController | undefined;
    let settled = false;
    let stopListening: (() => void) | undefined;

    const settle = (outcome: () => void): void => {
      if (settled) return;
      settled = true;
      clearTimeout(timer);
      stopListening?.();
      outcome();
    };
    const finish = (): void =>
      settle(() => {
        if (size > 0) reply.text = Buffer.concat(chunks).toString();
        resolve(reply);
      });
    const fail = (message: string, timedOut = false): void =>
      settle(() => {
        const error = new ExchangeError(message, onWire !== undefined, timedOut);
        onWire?.abort(error);
        reject(error);
      });

    const timer = setTimeout(() => fail(`no reply in ${request.timeoutMs} ms`, true), request.timeoutMs);
    if (request.signal) stopListening = onAbort(request.signal, () => fail("stopped"));
    if (settled) return;

    const { url, method, headers, body } = request;
    dispatcher.dispatch(
      // `idempotent: false` keeps undici from resending on a broken connection.
      { origin: url.origin, path: url.pathname + url.search, method, headers, body, idempotent: false },
      {
        onRequestStart(controller) {
          if (settled) controller.abort(new Error("given up before it was sent"));
          else onWire = controller;
        },
        onResponseStart(_controller, status, replyHeaders) {
          reply.status = status;
          reply.headers = replyHeaders;
        },
        onResponseData(controller, chunk) {
          chunks.push(chunk.subarray(0, request.maxReplyBytes - size));
          size += chunk.length;
          if (size <= request.maxReplyBytes) return;
          reply.cut = true;
          finish();
          controller.abort(new Error("reply too large"));
        },
        onResponseEnd: finish,
        onResponseError: (_controller, error) => fail(messageOf(error)),
      },
    );
  });
}
