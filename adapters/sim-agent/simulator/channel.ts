import { randomUUID } from "node:crypto";
import type { WebSocket } from "ws";
import { worldNow } from "../../simulation/clock.js";
import type { ReceivedRequest } from "../../simulation/requests.js";
import { parseJson, type SocketRoute, sendFrame, sendJson } from "../../simulation/sockets.js";
import type { Fields, Game } from "./game.js";

export const asFields = (value: unknown): Fields => (typeof value === "object" && value ? { ...value } : {});

/** The relay's public channel, on which every member sees every frame, and the game's tabs on it. */
export class Channel implements SocketRoute {
  /** How many tabs have the game open. Each answers every command; with none, nothing does. */
  tabs = 1;
  /** Sends members their own frames even if they did not ask. */
  alwaysEchoes = false;
  readonly members = new Set<WebSocket>();
  readonly #game: Game;
  readonly #key: string;

  constructor(game: Game, key: string) {
    this.#game = game;
    this.#key = key;
    game.on("event", (event) => this.#publishFromTabs(event));
  }

  connect(socket: WebSocket, { query }: ReceivedRequest): void {
    if (query.api_key !== this.#key) {
      sendJson(socket, { error: "Unknown API key" });
      socket.close();
      return;
    }
    this.#publish(JSON.stringify({ event: "system:member_joined", data: { member: "anonymous" } }));
    this.members.add(socket);
    socket.on("close", () => this.members.delete(socket));
    socket.on("message", (data) => {
      const echoed = this.alwaysEchoes || (query.notify_self ?? "0") !== "0";
      this.#publish(data.toString(), echoed ? undefined : socket);
      this.#answer(asFields(parseJson(data)));
    });
  }

  /**
   * Forwards a command for the bridge. The bridge is a member of the channel, so its commands are public too.
   */
  forward(action: string, args: Fields): Fields | undefined {
    const envelope = { clientId: "bridge", _sender: "bridge", _ts: worldNow(), _msgId: randomUUID() };
    const command = { ...args, type: "bot_command", requestId: randomUUID(), action, ...envelope };
    this.#publish(JSON.stringify(command));
    return this.#answer(command);
  }

  #answer(command: Fields): Fields | undefined {
    const { type, requestId, clientId, _sender, _ts, _msgId } = command;
    const wellFormed = requestId && clientId && clientId === _sender && typeof _ts === "number" && _msgId;
    if (type !== "bot_command" || !wellFormed || this.tabs === 0) return undefined;
    const result = this.#game.run(command);
    if (result) this.#publishFromTabs({ type: "bot_command_response", requestId, ...result });
    return result;
  }

  #publishFromTabs(frame: Fields): void {
    const text = JSON.stringify({ ...frame, _msgId: randomUUID() });
    for (let tab = 0; tab < this.tabs; tab++) this.#publish(text);
  }

  #publish(text: string, except?: WebSocket): void {
    for (const member of this.members) if (member !== except) sendFrame(member, text);
  }
}
