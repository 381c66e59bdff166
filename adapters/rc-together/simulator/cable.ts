import type { WebSocket } from "ws";
import { z } from "zod";
import { worldNow } from "../../simulation/clock.js";
import type { CannedReply } from "../../simulation/replies.js";
import type { ReceivedRequest } from "../../simulation/requests.js";
import { parseJson, type SocketRoute, sendJson } from "../../simulation/sockets.js";
import { type App, isAuthorised } from "./app.js";
import type { World } from "./world.js";

const MAX_SUBSCRIPTIONS_PER_SOCKET = 16;

const command = z.object({ command: z.enum(["subscribe", "unsubscribe"]), identifier: z.string() });
const apiChannel = z.object({ channel: z.literal("ApiChannel") });

/**
 * - `refuse`: upgrades get HTTP 503.
 * - `silent`: upgrades succeed, but nothing is sent, on sockets already open either. WebSocket pings
 *   are still answered, as when the application has stalled.
 * - `unconfirmed`: welcome and pings, but no answer to a subscription.
 * - `reject`: subscriptions are rejected and the socket stays open.
 */
export type CableMode = "normal" | "refuse" | "silent" | "unconfirmed" | "reject";

interface CableOptions {
  pingIntervalMs: number;
  worldBeforeConfirm: boolean;
}

/** The Action Cable endpoint and its one channel. */
export class Cable implements SocketRoute {
  readonly protocols = ["actioncable-v1-json", "actioncable-unsupported"];
  mode: CableMode = "normal";
  /** Welcomed sockets and their identifiers, which Rails compares as raw strings. */
  readonly #clients = new Map<WebSocket, Set<string>>();
  readonly #world: World;
  readonly #app: App;
  readonly #options: CableOptions;

  constructor(world: World, app: App, options: CableOptions) {
    this.#world = world;
    this.#app = app;
    this.#options = options;
    world.on("entity", (entity) => this.broadcast(entity));
  }

  refuse({ headers }: ReceivedRequest): CannedReply | undefined {
    if (this.mode === "refuse") return { status: 503, body: "Service unavailable" };
    if (headers.origin !== `http://${headers.host}`) return { status: 404, body: "Page not found" };
    return undefined;
  }

  connect(socket: WebSocket, { headers, query }: ReceivedRequest): void {
    if (this.mode === "silent") return;
    if (!isAuthorised(this.#app, headers.authorization, query)) {
      this.#dismiss(socket, "unauthorized", false);
      return;
    }
    const identifiers = new Set<string>();
    this.#clients.set(socket, identifiers);
    const pings = setInterval(
      () => this.#send(socket, { type: "ping", message: Math.floor(worldNow() / 1000) }),
      this.#options.pingIntervalMs,
    );
    socket.on("close", () => {
      clearInterval(pings);
      this.#clients.delete(socket);
    });
    socket.on("message", (data) => {
      const received = command.safeParse(parseJson(data)).data;
      if (received?.command === "subscribe") this.#subscribe(socket, identifiers, received.identifier);
      if (received?.command === "unsubscribe") identifiers.delete(received.identifier);
    });
    this.#send(socket, { type: "welcome" });
  }

  broadcast(payload: unknown): void {
    for (const [socket, identifiers] of this.#clients) {
      for (const identifier of identifiers) {
        this.#send(socket, { identifier, message: { type: "entity", payload } });
      }
    }
  }

  subscribers(): number {
    return [...this.#clients]
      .filter(([socket]) => socket.readyState === socket.OPEN)
      .reduce((count, [, identifiers]) => count + identifiers.size, 0);
  }

  disconnect(reason: string, reconnect: boolean): void {
    for (const socket of this.#clients.keys()) this.#dismiss(socket, reason, reconnect);
  }

  #subscribe(socket: WebSocket, identifiers: Set<string>, identifier: string): void {
    if (this.mode === "unconfirmed" || this.mode === "silent") return;
    if (identifiers.has(identifier) || identifiers.size >= MAX_SUBSCRIPTIONS_PER_SOCKET) return;
    if (!apiChannel.safeParse(parseJson(identifier)).success) return;
    if (this.mode === "reject") {
      this.#send(socket, { identifier, type: "reject_subscription" });
      return;
    }
    identifiers.add(identifier);
    const payload = { rows: this.#world.rows, cols: this.#world.cols, entities: this.#world.all() };
    const frames = [
      { identifier, type: "confirm_subscription" },
      { identifier, message: { type: "world", payload } },
    ];
    if (this.#options.worldBeforeConfirm) frames.reverse();
    for (const frame of frames) this.#send(socket, frame);
  }

  #dismiss(socket: WebSocket, reason: string, reconnect: boolean): void {
    sendJson(socket, { type: "disconnect", reason, reconnect });
    socket.close(1000);
  }

  #send(socket: WebSocket, frame: unknown): void {
    if (this.mode !== "silent") sendJson(socket, frame);
  }
}
