import type { ClientRequestArgs } from "node:http";
import type * as Ws from "ws";
import { retryAfterMs } from "../common/backoff.js";
import commonjs from "../common/commonjs.cjs";
import { addressAttemptMs, createConnector } from "../common/connector.js";
import { endpointOf, proxyFor } from "../common/proxy.js";
import { onAbort } from "../common/waiting.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import { traffic } from "./diagnostics.js";
import { describeUnreadable } from "./frames.js";
import type { Scope } from "./scope.js";
import { type Connection, type Link, type SuperviseOptions, supervise } from "./supervise.js";

const { WebSocket } = commonjs.ws();

const DEFAULT_MAX_FRAME_BYTES = 16 * 1024 * 1024;
const MAX_UNSENT_BYTES = 4 * 1024 * 1024;
const CLOSE_GRACE_MS = 500;
const CONTROL_HEADER_BYTES = 2;

/** Numbers the sockets of this process, so that a recording can tell them apart. */
let socketsDialled = 0;

export interface SocketLink extends Link {
  /** Sends text as it is, and anything else as JSON. Throws `world_offline` if it was not sent. */
  send(frame: unknown): void;
}

interface SocketOptions extends Pick<SuperviseOptions, "before" | "optional"> {
  /** A function is asked before each attempt. */
  url: string | (() => string | Promise<string>);
  headers?: Record<string, string>;
  protocols?: string[];
  maxFrameBytes?: number;
  /**
   * Set where the world sends a message of its own at least every `silenceMs`. Then only messages prove
   * life, since a server whose application has stalled may still answer WebSocket pings.
   */
  sendsHeartbeats?: boolean;
  /** Log in and subscribe here or in `onMessage`, then call `link.ready()`. */
  onOpen?(link: SocketLink): unknown;
  /** A throw counts the frame as skipped, and the connection carries on. */
  onMessage(text: string, link: SocketLink): unknown;
  /** Call `link.fail` or `link.drop` to override the default, which is to reconnect. */
  onClose?(code: number, reason: string, link: Link): void;
  /** The upgrade got an HTTP reply. By default, 401 and 403 fail and anything else reconnects. */
  onRefused?(status: number, link: Link): void;
}

export interface Socket extends Connection {
  /** Like `SocketLink.send`, on whichever connection is ready. */
  send(frame: unknown): void;
}

/** The socket address for a path under an http(s) base URL. */
export function socketUrl(base: string, path: string): string {
  return base.replace(/^http/i, "ws") + path;
}

function notConnected(): WorldgateError {
  const detail = "The connection to the world is down, so nothing was sent. Try again shortly.";
  return new WorldgateError("world_offline", detail, { retryAfter: 1 });
}

/**
 * A supervised WebSocket. Every byte received proves life, so a huge message on a slow link is not
 * mistaken for silence; a quiet line is pinged.
 *
 * @example
 * const socket = superviseSocket(world, {
 *   url: socketUrl(world.settings.url, "/ws"),
 *   onOpen: (link) => link.send({ type: "hello" }),
 *   onMessage: (text, link) => { if (JSON.parse(text).type === "welcome") link.ready(); },
 * });
 */
export function superviseSocket(scope: Scope, options: SocketOptions): Socket {
  let current: { ws: Ws.WebSocket; link: SocketLink } | undefined;
  const connection = supervise(scope, {
    async before() {
      // Wait for the old socket to close. Some servers ignore a new socket if the old one closes after the new one
      // logs in.
      const old = current?.ws;
      if (old && old.readyState !== WebSocket.CLOSED)
        await new Promise((closed) => old.once("close", closed));
      await options.before?.();
    },
    optional: options.optional,
    probe: () => {
      if (!options.sendsHeartbeats && current?.ws.readyState === WebSocket.OPEN) current.ws.ping();
    },
    async connect(link) {
      const url = typeof options.url === "string" ? options.url : await options.url();
      if (!link.signal.aborted) current = dial(scope, url, options, link);
    },
  });
  return {
    get online(): boolean {
      return connection.online;
    },
    whenReady: connection.whenReady,
    send(frame) {
      if (!current || !connection.online) throw notConnected();
      current.link.send(frame);
    },
  };
}

/**
 * Calls `link.alive` for each message, for the bytes of a partial message, and for pings and pongs unless
 * `messagesOnly`.
 */
function watchForLife(ws: Ws.WebSocket, link: Link, messagesOnly: boolean): void {
  let unexplainedBytes = 0;
  const afterParsing = (): void => {
    if (unexplainedBytes > 0) link.alive(true);
    unexplainedBytes = 0;
  };
  const onControlFrame = (payload: Buffer): void => {
    unexplainedBytes -= CONTROL_HEADER_BYTES + payload.length;
    if (!messagesOnly) link.alive();
  };
  // Count the bytes before ws's own listener runs, because it parses the chunk at once.
  ws.on("upgrade", ({ socket }) =>
    socket.prependListener("data", (chunk: Buffer) => {
      unexplainedBytes += chunk.length;
      queueMicrotask(afterParsing);
    }),
  );
  ws.on("ping", onControlFrame).on("pong", onControlFrame);
  ws.on("message", () => {
    unexplainedBytes = 0;
    link.alive();
  });
}

/** The options that decide how the socket's connection is opened. */
function routeTo(url: URL, { proxy, timing }: Scope, signal: AbortSignal): object {
  const endpoint = endpointOf(url);
  const timeoutMs = timing.handshakeMs;
  if (!proxyFor(proxy, endpoint)) return { autoSelectFamilyAttemptTimeout: addressAttemptMs(timeoutMs) };
  const connect = createConnector({ proxy, timeoutMs, signal });
  const protocol = endpoint.secure ? "https:" : "http:";
  const target = { protocol, host: url.host, hostname: endpoint.host, port: String(endpoint.port) };
  const createConnection: ClientRequestArgs["createConnection"] = (_options, opened) => {
    connect(target, opened as Parameters<typeof connect>[1]);
    return undefined;
  };
  return { createConnection };
}

function dial(
  scope: Scope,
  url: string,
  options: SocketOptions,
  base: Link,
): { ws: Ws.WebSocket; link: SocketLink } {
  const ws = new WebSocket(url, options.protocols ?? [], {
    ...routeTo(new URL(url), scope, base.signal),
    headers: options.headers,
    maxPayload: options.maxFrameBytes ?? DEFAULT_MAX_FRAME_BYTES,
    perMessageDeflate: false,
    // Bad UTF-8 should spoil one frame, not close the connection.
    skipUTF8Validation: true,
  });
  const socket = ++socketsDialled;
  const link: SocketLink = {
    ...base,
    send(frame) {
      if (ws.bufferedAmount > MAX_UNSENT_BYTES) base.drop("The world has stopped reading");
      if (base.signal.aborted || ws.readyState !== WebSocket.OPEN) throw notConnected();
      const text = typeof frame === "string" ? frame : JSON.stringify(frame);
      traffic.publish(() => ({ kind: "sent", socket, text }));
      ws.send(text);
    },
  };
  const guarded = (handler: () => unknown, onError: (error: unknown) => void): void => {
    if (link.signal.aborted) return;
    try {
      const result = handler();
      if (result instanceof Promise) result.catch(onError);
    } catch (error) {
      onError(error);
    }
  };
  const skip = (error: unknown): void => scope.skipFrame(describeUnreadable(error));

  watchForLife(ws, link, options.sendsHeartbeats ?? false);
  ws.on("open", () => {
    traffic.publish(() => ({ kind: "open", socket, url }));
    link.opened();
    guarded(() => options.onOpen?.(link), link.end);
  });
  ws.on("message", (data) => {
    const text = data.toString();
    traffic.publish(() => ({ kind: "received", socket, text }));
    guarded(() => options.onMessage(text, link), skip);
  });
  ws.on("unexpected-response", (_request, { statusCode: status = 0, headers }) => {
    traffic.publish(() => ({ kind: "open", socket, url, status }));
    guarded(() => options.onRefused?.(status, link), link.end);
    if (status === 401 || status === 403) link.fail(`The world refused the credentials (HTTP ${status})`);
    link.drop(
      `The world answered HTTP ${status} instead of opening a socket`,
      retryAfterMs(headers["retry-after"], headers.date),
    );
  });
  ws.on("error", (error) => link.drop(`The connection failed: ${messageOf(error)}`));
  ws.on("close", (code, reason) => {
    if (!link.signal.aborted) traffic.publish(() => ({ kind: "closed", socket, code }));
    guarded(() => options.onClose?.(code, reason.toString(), link), link.end);
    link.drop(`The connection closed (code ${code})`);
  });
  onAbort(link.signal, () => {
    if (ws.readyState !== WebSocket.OPEN) return ws.terminate();
    ws.close(1000);
    setTimeout(() => ws.terminate(), CLOSE_GRACE_MS).unref();
  });
  return { ws, link };
}
