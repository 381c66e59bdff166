import { once } from "node:events";
import { createServer, type IncomingMessage, STATUS_CODES } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { getRequestListener } from "@hono/node-server";
import commonjs from "../../common/commonjs.cjs";
import { SetupError } from "../../common/setup-error.js";
import { within } from "../../common/waiting.js";
import { messageOf, WorldgateError } from "../../model/errors.js";
import type { Core } from "../core.js";
import { operations } from "../operations/index.js";
import type { OriginConfig } from "../origins.js";
import { type Problem, problemFrom, problemHeaders } from "../problem.js";
import { toCall } from "./call.js";
import { applyCors } from "./cors.js";
import { REQUEST_ID_HEADER, RequestLog } from "./request-log.js";
import { createApp } from "./routes.js";
import { DEFAULT_STREAM_TIMING, type StreamTiming, serveEventSocket } from "./streams.js";
import { answerWithoutStore } from "./without-store.js";

const { WebSocketServer } = commonjs.ws();

const CLOSE_GRACE_MS = 500;
// Longer than the idle timeout of common proxies, so that they close first.
const KEEP_ALIVE_MS = 75_000;
// Longer than any request may wait, so this timeout ends only connections whose reply is not being read.
const IDLE_TIMEOUT_MS = 180_000;

interface HttpOptions {
  host: string;
  port: number;
  originConfig(): OriginConfig;
  streams?: Partial<StreamTiming> | undefined;
}

export interface HttpServer {
  url: string;
  /** Sets the core that answers requests from now on. Without one, requests get `store_unavailable`. */
  serve(core: Core | undefined): void;
  close(): Promise<void>;
}

function refuseUpgrade(socket: Duplex, problem: Problem, requestLog: RequestLog): void {
  requestLog.answered(problem.status);
  const body = JSON.stringify(problem);
  const headers = {
    ...problemHeaders(problem),
    [REQUEST_ID_HEADER]: requestLog.id,
    connection: "close",
    "content-length": Buffer.byteLength(body),
  };
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.end(
    `HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status]}\r\n${lines.join("")}\r\n${body}`,
    () => socket.destroy(),
  );
}

/** Serves the operation table over HTTP and WebSocket. */
export async function serveHttp({
  host,
  port,
  originConfig,
  streams: timing,
}: HttpOptions): Promise<HttpServer> {
  const streams = { ...DEFAULT_STREAM_TIMING, ...timing };
  let core: Core | undefined;
  let listener = answerWithoutStore;
  const timeouts = {
    keepAliveTimeout: KEEP_ALIVE_MS,
    requestTimeout: streams.arrivalMs,
    headersTimeout: Math.ceil(streams.arrivalMs / 2),
    connectionsCheckingInterval: Math.ceil(streams.arrivalMs / 10),
  };
  const server = createServer(timeouts, (request, response) => {
    if (!applyCors(originConfig(), request, response)) listener(request, response);
  }).setTimeout(IDLE_TIMEOUT_MS);
  const sockets = new WebSocketServer({ noServer: true, maxPayload: 1024 });
  const requestLogs = new WeakMap<IncomingMessage, RequestLog>();
  sockets.on("headers", (lines, request) =>
    lines.push(`${REQUEST_ID_HEADER}: ${requestLogs.get(request)?.id}`),
  );

  const upgrade = async (
    core: Core,
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
  ): Promise<void> => {
    const path = request.url?.split("?")[0];
    const operation = operations.find((candidate) => candidate.socket && candidate.path === path);
    const requestLog = new RequestLog(core.log, request, operation?.path);
    requestLogs.set(request, requestLog);
    try {
      if (!operation) throw new WorldgateError("not_found", "The only WebSocket is at /v1/events/socket.");
      const call = await toCall(core, operation, { request, params: {}, connection: socket, requestLog });
      const reply = await operation.run(call);
      if (!("feed" in reply)) throw new TypeError(`${operation.name} did not open a feed`);
      sockets.handleUpgrade(request, socket, head, (ws) => {
        requestLog.answered(101);
        ws.on("error", () => ws.terminate());
        serveEventSocket(reply, ws, socket, streams, call.signal()).catch((error: unknown) =>
          requestLog.warn("an event socket broke", { error }),
        );
      });
    } catch (error) {
      refuseUpgrade(socket, problemFrom(error, requestLog), requestLog);
    }
  };
  server.on("upgrade", (request, socket, head) => {
    if (!core || request.headers.upgrade?.toLowerCase() !== "websocket")
      return replayAsPlainRequest(request, socket, head);
    socket.on("error", () => socket.destroy());
    void upgrade(core, request, socket, head);
  });

  /** Some clients, such as Java's, offer h2c on every request. Node would leave those unanswered. */
  const replayAsPlainRequest = (request: IncomingMessage, socket: Duplex, head: Buffer): void => {
    const headers = Object.entries(request.headersDistinct)
      .filter(([name]) => name !== "upgrade")
      .flatMap(([name, values = []]) => values.map((value) => `${name}: ${value}\r\n`));
    const start = `${request.method} ${request.url} HTTP/${request.httpVersion}\r\n${headers.join("")}\r\n`;
    socket.unshift(Buffer.concat([Buffer.from(start, "latin1"), head]));
    server.emit("connection", socket);
  };

  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw new SetupError(
      `Cannot listen on ${host}:${port} (${messageOf(error)}). Choose another with --host or --port.`,
    );
  }
  const address = server.address() as AddressInfo;
  const reachable = { "0.0.0.0": "127.0.0.1", "::": "::1" }[address.address] ?? address.address;
  return {
    url: `http://${reachable.includes(":") ? `[${reachable}]` : reachable}:${address.port}`,
    serve(next): void {
      core = next;
      listener = next ? getRequestListener(createApp(next, operations, streams).fetch) : answerWithoutStore;
    },
    async close(): Promise<void> {
      const closed = once(server.close(), "close");
      const idleSweep = setInterval(() => server.closeIdleConnections(), 10);
      await within(CLOSE_GRACE_MS, closed);
      clearInterval(idleSweep);
      server.closeAllConnections();
      for (const ws of sockets.clients) ws.terminate();
    },
  };
}
