import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { getRequestListener } from "@hono/node-server";
import { pushBounded } from "./bounded.js";
import { worldNow } from "./clock.js";
import { type Fault, Faults, type HeldRequest } from "./faults.js";
import { type CannedReply, refuseUpgrade, toResponse } from "./replies.js";
import { describeRequest, type ReceivedRequest, type RequestMatch, readBody } from "./requests.js";
import { type SocketRoute, sendFrame } from "./sockets.js";

// An `import` would have Node scan the package for exports first, which slows the sandbox's start.
const { WebSocketServer }: typeof import("ws") = createRequire(import.meta.url)("ws");

const HOST = "127.0.0.1";
const MAX_RECORDED_REQUESTS = 1000;
const MAX_RECORDED_BODY_BYTES = 64 * 1024;
const MAX_FRAME_BYTES = 1024 * 1024;

interface SimulationServerOptions {
  /** A Hono app. Leave it out for a world that has only sockets. */
  app?: { fetch(request: Request): Response | Promise<Response> };
  /** WebSocket routes by exact path; `"*"` takes every other path. */
  sockets?: Record<string, SocketRoute>;
  /** A free one by default. */
  port?: number;
}

/** HTTP and WebSocket on one loopback port, with faults that apply to requests and upgrades alike. */
export class SimulationServer {
  /** The newest requests and upgrades, oldest first, with long bodies cut. */
  readonly requests: ReceivedRequest[] = [];
  readonly #options: SimulationServerOptions;
  readonly #faults = new Faults();
  readonly #connections = new Set<Duplex>();
  readonly #http: Server = createServer();
  readonly #webSockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_FRAME_BYTES,
    handleProtocols: (offered, incoming) =>
      this.#routeFor(describeRequest(incoming, ""))?.protocols?.find((name) => offered.has(name)) ?? false,
  });
  #port = 0;
  #closed: Promise<void> | undefined;

  static async start(options: SimulationServerOptions): Promise<SimulationServer> {
    const server = new SimulationServer(options);
    await once(server.#http.listen(options.port ?? 0, HOST), "listening");
    server.#port = (server.#http.address() as AddressInfo).port;
    return server;
  }

  private constructor(options: SimulationServerOptions) {
    this.#options = options;
    this.#http.on("connection", (socket) => {
      this.#connections.add(socket);
      socket.on("close", () => this.#connections.delete(socket));
    });
    this.#http.on("request", (incoming, outgoing) => {
      this.#serve(incoming, outgoing).catch(() => outgoing.destroy());
    });
    this.#http.on("upgrade", (incoming, socket, head) => {
      socket.on("error", () => socket.destroy());
      this.#upgrade(incoming, socket, head).catch(() => socket.destroy());
    });
  }

  get port(): number {
    return this.#port;
  }

  /** The origin, with no trailing slash. */
  get url(): string {
    return `http://${HOST}:${this.#port}`;
  }

  /** The next matching request takes effect, then its connection is destroyed with no reply. */
  loseNextReply(match: RequestMatch): void {
    this.#faults.arm(match, { kind: "lose" });
  }

  /** The next matching request gets this reply and has no effect. */
  failNext(match: RequestMatch, reply: CannedReply): void {
    this.#faults.arm(match, { kind: "fail", reply });
  }

  /** The next matching request waits until it is released. */
  holdNext(match: RequestMatch): HeldRequest {
    return this.#faults.hold(match);
  }

  /** Cuts every WebSocket with no closing handshake. */
  dropSockets(): void {
    for (const socket of this.#webSockets.clients) socket.terminate();
  }

  /** Sends a frame, well formed or not, to every WebSocket. */
  sendRaw(frame: string | Uint8Array): void {
    for (const socket of this.#webSockets.clients) sendFrame(socket, frame);
  }

  /** Ends every connection, idle and held ones included. Calling it twice is harmless. */
  close(): Promise<void> {
    this.#closed ??= new Promise((resolve) => {
      this.#http.close(() => resolve());
      this.dropSockets();
      for (const socket of this.#connections) socket.destroy();
    });
    return this.#closed;
  }

  #routeFor({ path }: ReceivedRequest): SocketRoute | undefined {
    return this.#options.sockets?.[path] ?? this.#options.sockets?.["*"];
  }

  /** Records a request, waits until any hold on it is released, and returns the fault that matched it. */
  async #admit(request: ReceivedRequest): Promise<Fault | undefined> {
    pushBounded(this.requests, request, MAX_RECORDED_REQUESTS);
    const fault = this.#faults.take(request);
    if (fault?.kind === "hold") await fault.wait(request);
    return fault;
  }

  async #serve(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    const body = await readBody(incoming);
    if (!body) {
      outgoing.writeHead(413).end();
      return;
    }
    const request = describeRequest(incoming, body.toString("utf8", 0, MAX_RECORDED_BODY_BYTES));
    const answer = async ({ url, method, headers }: Request): Promise<Response> => {
      const fault = await this.#admit(request);
      if (fault?.kind === "fail") return toResponse(fault.reply);
      const hasBody = body.length > 0 && method !== "GET" && method !== "HEAD";
      const replayed = new Request(url, { method, headers: [...headers], body: hasBody ? body : undefined });
      const response = await this.#options.app?.fetch(replayed);
      if (fault?.kind === "lose") outgoing.destroy();
      return response ?? toResponse({ status: 404 });
    };
    outgoing.setHeader("date", new Date(worldNow()).toUTCString());
    // A simulator shares its process with the gateway, so it leaves the global Request and Response alone.
    await getRequestListener(answer, { overrideGlobalObjects: false })(incoming, outgoing);
  }

  async #upgrade(incoming: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const request = describeRequest(incoming, "");
    const fault = await this.#admit(request);
    if (fault?.kind === "lose") return void socket.destroy();
    if (fault?.kind === "fail") return refuseUpgrade(socket, fault.reply);
    const route = this.#routeFor(request);
    if (!route) return refuseUpgrade(socket, { status: 404 });
    const refusal = route.refuse?.(request);
    if (refusal) return refuseUpgrade(socket, refusal);
    this.#webSockets.handleUpgrade(incoming, socket, head, (webSocket) => {
      webSocket.on("error", () => webSocket.terminate());
      route.connect(webSocket, request);
    });
  }
}
