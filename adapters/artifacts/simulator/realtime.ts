import type { WebSocket } from "ws";
import { z } from "zod";
import { parseJson, type SocketRoute, sendJson } from "../../simulation/sockets.js";
import { VERSION } from "./api.js";
import type { Account } from "./hero.js";
import type { Realm } from "./realm.js";

const Hello = z.object({ token: z.string(), subscriptions: z.array(z.string()).optional() });

/** The members' socket. It acknowledges nothing and replays nothing. */
export class Realtime implements SocketRoute {
  readonly listeners = new Map<WebSocket, { account: Account; subscriptions: string[] | undefined }>();
  private readonly realm: Realm;

  constructor(realm: Realm) {
    this.realm = realm;
    realm.publish = (type, data, only) => {
      for (const [socket, { account }] of this.listeners)
        if (!only || only === account) this.send(socket, type, data);
    };
  }

  connect(socket: WebSocket): void {
    socket.on("close", () => this.listeners.delete(socket));
    socket.once("message", (frame) => {
      const hello = Hello.safeParse(parseJson(frame)).data;
      const account = this.realm.accountWith(hello?.token);
      if (!account?.member) return socket.close(1008);
      this.listeners.set(socket, { account, subscriptions: hello?.subscriptions });
      this.send(socket, "version", { version: VERSION });
      this.send(
        socket,
        "online_characters",
        [...this.realm.heroes].map((hero) => hero.glimpse()),
      );
    });
  }

  private send(socket: WebSocket, type: string, data: unknown): void {
    if (this.listeners.get(socket)?.subscriptions?.includes(type) ?? true) sendJson(socket, { type, data });
  }
}
