import type { WebSocket } from "ws";
import { z } from "zod";
import { pushBounded } from "../../simulation/bounded.js";
import { parseJson, sendFrame } from "../../simulation/sockets.js";
import { ALL_QUERIES, LOGIN, REGISTER } from "./catalogue.js";
import { MUTATIONS } from "./mutations.js";
import { enqueue } from "./queue.js";
import type { Client, Player } from "./records.js";
import { type Fields, type Meter, Refusal } from "./rules.js";
import { loginOf, welcomeOf } from "./shapes.js";
import type { World } from "./world.js";

export const REGISTRATION_CODE = "simulated-registration-code";
const MAX_RECORDED = 2000;
const AUTH_TIMEOUT_MS = 30_000;

const Incoming = z.object({
  tool: z.string(),
  action: z.string().optional(),
  payload: z.record(z.string(), z.unknown()).default({}),
  request_id: z.string().max(128).optional(),
});

export interface Received {
  /** `tool/action`. */
  command: string;
  payload: Fields;
  id: string | undefined;
}

export interface Sent {
  type: string;
  payload: Fields;
  request_id?: string | undefined;
}

/**
 * Handles a request in the game's place. It may `proceed` at once or later, and with a `reply` of its own.
 */
export type Interceptor = (request: { reply: Reply; proceed(reply?: Reply): void; client: Client }) => void;
type Reply = (type: string, payload: Fields) => void;

/** What all sockets share. */
export interface Hub {
  world: World;
  /** The per-address rate limits. All clients count as one IP address. */
  address: Meter;
  received: Received[];
  sent: Sent[];
  interceptors: { command: string; handle: Interceptor }[];
  /** While set, a new socket is closed with 4003 and this many seconds to wait. */
  cappedFor?: number | undefined;
}

/** One socket. Frames written in the same turn leave as one message, as they can on the real server. */
export class Session implements Client {
  private readonly hub: Hub;
  private readonly socket: WebSocket;
  private player: Player | undefined;
  private batch: string[] = [];

  constructor(hub: Hub, socket: WebSocket) {
    this.hub = hub;
    this.socket = socket;
    if (hub.cappedFor !== undefined) {
      this.close(4003, `rate_limited retry_after=${hub.cappedFor}`);
      return;
    }
    const deadline = setTimeout(() => this.player || this.close(4002, "auth_timeout"), AUTH_TIMEOUT_MS);
    socket.on("message", (data) => this.receive(parseJson(data)));
    socket.on("close", () => {
      clearTimeout(deadline);
      if (this.player?.client !== this) return;
      Object.assign(this.player, { client: undefined, subscribed: false });
      hub.world.announce(this.player);
    });
    this.send("welcome", welcomeOf(hub.world));
  }

  send(type: string, payload: Fields, request_id?: string): void {
    const frame = { type, payload, request_id };
    pushBounded(this.hub.sent, frame, MAX_RECORDED);
    if (this.batch.push(JSON.stringify(frame)) === 1) queueMicrotask(() => this.flush());
  }

  close(code: number, reason: string): void {
    this.flush();
    this.socket.close(code, reason);
  }

  private flush(): void {
    if (this.batch.length > 0) sendFrame(this.socket, this.batch.join("\n"));
    this.batch = [];
  }

  private receive(json: unknown): void {
    const frame = Incoming.safeParse(json).data;
    if (!frame) return void this.send("error", { code: "invalid_json", message: "That is not a request" });
    const { tool, action, payload, request_id: id } = frame;
    const command = action === undefined ? tool : `${tool}/${action}`;
    const { received, interceptors } = this.hub;
    pushBounded(received, { command, payload, id }, MAX_RECORDED);

    // An outcome goes to the player, who may have another socket by then.
    const usual: Reply = (type, body) =>
      ((type.startsWith("action_") && this.player?.client) || this).send(type, body, id);
    const proceed = (reply: Reply = usual): void => {
      try {
        this.handle(command, payload, reply);
      } catch (error) {
        const code = error instanceof z.ZodError ? "invalid_payload" : "internal_error";
        reply("error", error instanceof Refusal ? error.payload : { code, message: String(error) });
      }
    };
    const index = interceptors.findIndex((each) => each.command === command);
    if (index < 0) proceed();
    else interceptors.splice(index, 1)[0]?.handle({ reply: usual, proceed, client: this });
  }

  private handle(command: string, payload: Fields, reply: Reply): void {
    if (command === "spacemolt_auth/login") return void this.logIn(payload, reply);
    if (command === "spacemolt_auth/register") return void this.register(payload, reply);
    const { player } = this;
    const { world } = this.hub;
    if (player?.client !== this) throw new Refusal("not_authenticated", "Log in first");
    const query = ALL_QUERIES[command];
    const mutation = MUTATIONS[command];
    if (command === "spacemolt_auth/logout") {
      reply("result", { result: "Goodbye", structuredContent: { message: "Goodbye" } });
      this.close(1000, "logout");
    } else if (query) {
      player.meter.count("queries");
      reply("result", { result: query.summary, structuredContent: query.run(world, player, payload) });
    } else if (mutation) {
      mutation.input.parse(payload);
      enqueue(world, player, command.replace(/.*\//, ""), () => mutation.run(world, player, payload), reply);
    } else throw new Refusal("invalid_action", "There is no such command");
  }

  private admit(): void {
    if (this.player) throw new Refusal("already_authenticated", "You are logged in already");
    this.hub.address.check("failedLogins");
    this.hub.address.count("logins");
  }

  private logIn(payload: Fields, reply: Reply): void {
    const { username, password } = LOGIN.parse(payload);
    this.admit();
    const player = this.hub.world.find(username);
    if (player?.password !== password) {
      this.hub.address.count("failedLogins");
      throw new Refusal("auth_failed", "Wrong username or password");
    }
    reply("logged_in", this.attachPlayer(player));
  }

  private register(payload: Fields, reply: Reply): void {
    const { username, empire, registration_code } = REGISTER.parse(payload);
    this.admit();
    if (registration_code !== REGISTRATION_CODE)
      throw new Refusal("invalid_registration_code", "That code is not valid");
    const player = this.hub.world.addPlayer(username, { empire });
    reply("registered", { password: player.password, player_id: player.id });
    this.send("logged_in", this.attachPlayer(player));
  }

  private attachPlayer(player: Player): Fields {
    player.client?.close(4001, "session_replaced");
    Object.assign(player, { client: this, subscribed: false });
    this.player = player;
    this.hub.world.announce(player);
    return loginOf(this.hub.world, player);
  }
}
