import {
  type Link,
  type Pacer,
  parseEach,
  parseFrame,
  type Scope,
  type Socket,
  socketUrl,
  superviseSocket,
  WorldClock,
  WorldgateError,
} from "worldgate/adapter";
import { type AddressBudget, perMinute } from "./budget.js";
import type { Credentials } from "./credentials.js";
import { type Request, Requester } from "./requester.js";
import type { Avatar, Settings } from "./settings.js";
import { Fields, Frame, Registered, Welcome } from "./wire.js";

export const SOCKET_PATH = "/ws/v2";
export const TOO_MANY_CONNECTIONS = {
  code: 4003,
  reason: "SpaceMolt has too many connections from this address",
};

const MAX_TRIES = 3;
const DEFAULT_CAP_WAIT_SECONDS = 60;
/** The refusals of a login that another try cannot cure. */
const BAD_ACCOUNT = new Set<unknown>([
  "auth_failed",
  "invalid_credentials",
  "username_taken",
  "invalid_username",
  "invalid_registration_code",
]);

interface Call extends Partial<Request> {
  /** Which of the account's rate limits the call counts against; `queries` by default. */
  pace?: "queries" | "chats" | "mutations";
  /** Cancels the call, but only before it has been sent. */
  signal?: AbortSignal;
}

interface Listener {
  /** Loads the state after a login. `gapStart` is when the previous socket last got a frame, in game time. */
  loggedIn(payload: Fields, gapStart: number | undefined): Promise<void>;
  /** Gets every frame after the handshake's, in order. */
  frame(frame: Frame, awaited: boolean): void;
}

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** One message can hold several frames, one to a line. */
export function framesIn(scope: Scope, text: string): Frame[] {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  return parseEach(scope, Frame, lines.map(parseLine));
}

/** One account's logged-in socket, kept up and kept within the game's limits. */
export class Connection {
  readonly socket: Socket;
  tickMs = 10_000;
  version: string | undefined;
  /** Set once the connection has ended for good. */
  ended = false;
  private readonly avatar: Avatar;
  private readonly settings: Settings;
  private readonly budget: AddressBudget;
  private readonly credentials: Credentials;
  private readonly listener: Listener;
  private readonly pacers: Record<NonNullable<Call["pace"]>, Pacer>;
  private greeted: Requester | undefined;
  private loggedIn: Requester | undefined;
  /** This clock never runs ahead of the game's, or chat from the start of an outage would be missed. */
  readonly clock = new WorldClock(0);
  private lastHeardAt: number | undefined;

  constructor(
    avatar: Avatar,
    settings: Settings,
    budget: AddressBudget,
    credentials: Credentials,
    listener: Listener,
  ) {
    this.avatar = avatar;
    this.settings = settings;
    this.budget = budget;
    this.credentials = credentials;
    this.listener = listener;
    const { queries, chats, mutations } = settings.perMinute;
    this.pacers = { queries: perMinute(queries), chats: perMinute(chats), mutations: perMinute(mutations) };
    this.socket = superviseSocket(avatar, {
      url: socketUrl(settings.url, SOCKET_PATH),
      before: async () => {
        if (this.ended) throw new WorldgateError("refused", "The account has logged out.");
        await budget.logins.take(avatar.signal);
      },
      onMessage: (text, link) => {
        for (const frame of framesIn(avatar, text)) {
          if (frame.type === "welcome" && this.greeted?.link !== link) {
            this.greeted = new Requester(link, avatar.timing.requestMs);
            this.logIn(this.greeted, frame.payload).catch((error: unknown) => this.loginFailed(error, link));
          } else this.receive(frame);
        }
      },
      onClose: (code, reason, link) => this.closed(code, reason, link),
    });
  }

  /** Resolves to the frame that ends the request. Only one that was refused for its rate is sent again. */
  async call(
    command: string,
    { pace = "queries", signal = this.avatar.signal, ...request }: Call = {},
  ): Promise<Frame> {
    const pacer = this.pacers[pace];
    for (let tries = 1; ; tries++) {
      await pacer.take(signal);
      await this.budget.requests.take(signal);
      if (pace === "mutations") await this.requester.whenFree(signal);
      try {
        return await this.requester.send({ command, outcomeMs: this.settings.outcomeMs, ...request });
      } catch (error) {
        if (!WorldgateError.is(error)) throw error;
        if (error.extras.native === "not_authenticated")
          this.loggedIn?.link.drop("The game forgot the login");
        if (error.code !== "rate_limited") throw error;
        this.budget.slowDown(error, pacer);
        if (tries === MAX_TRIES) throw error;
      }
    }
  }

  /** The data of a request that changes nothing, and so can be repeated if its reply is lost. */
  async query(command: string, payload?: Fields): Promise<Fields> {
    const frame = await this.call(command, { payload }).catch((error: unknown) => {
      if (!WorldgateError.is(error, "outcome_unknown")) throw error;
      throw new WorldgateError("timed_out", "SpaceMolt did not answer. Try again.");
    });
    return parseFrame(Fields.catch({}), frame.payload.structuredContent);
  }

  async logOut(): Promise<void> {
    this.ended = true;
    // Closing the socket ends the session too, so a failure here loses nothing.
    await this.call("spacemolt_auth/logout").catch(() => {});
  }

  private get requester(): Requester {
    if (this.loggedIn && !this.loggedIn.link.signal.aborted) return this.loggedIn;
    const detail = "The connection to SpaceMolt is down, so nothing was sent. Try again shortly.";
    throw new WorldgateError("world_offline", detail, { retryAfter: 1 });
  }

  private async logIn(requester: Requester, welcome: Fields): Promise<void> {
    const { version, tick_rate = 10, server_time } = parseFrame(Welcome, welcome);
    this.version = version;
    this.tickMs = tick_rate * 1000;
    if (server_time !== undefined) this.clock.set(server_time * 1000);
    const gapStart = this.lastHeardAt;
    const { payload } = await requester.send({ ...this.credentials.request, outcomeMs: 0 });
    await this.credentials.passwordStored;
    if (requester.link.signal.aborted) return;
    this.loggedIn = requester;
    await this.listener.loggedIn(payload, gapStart);
    requester.link.ready();
  }

  private loginFailed(error: unknown, link: Link): void {
    if (WorldgateError.is(error, "rate_limited")) this.budget.slowDown(error, this.budget.logins);
    if (!WorldgateError.is(error, "refused")) return void link.end(error);
    if (!BAD_ACCOUNT.has(error.extras.native)) return void link.drop(error.message);
    this.ended = true;
    this.budget.countFailedLogin();
    link.fail(error.message);
  }

  private receive(frame: Frame): void {
    if (frame.type === "registered") {
      for (const { password } of parseEach(this.avatar, Registered, [frame.payload]))
        this.credentials.keep(password);
      return;
    }
    if (this.loggedIn && this.loggedIn === this.greeted) this.lastHeardAt = this.clock.now();
    this.listener.frame(frame, this.greeted?.answer(frame) ?? false);
  }

  /**
   * Handles the close codes that need special treatment. Any other, such as 1000 or the login timeout's 4002,
   * reconnects after a backoff.
   */
  private closed(code: number, reason: string, link: Link): void {
    if (code === 4001) {
      this.ended = true;
      this.avatar.view.notice("kicked", "The account was logged in elsewhere. Join again to take it back.");
      link.fail("The account was logged in elsewhere, and reconnecting would throw that session out");
    } else if (code === TOO_MANY_CONNECTIONS.code) {
      const waitMs =
        Number(/retry_after=(\d+(?:\.\d+)?)/.exec(reason)?.[1] ?? DEFAULT_CAP_WAIT_SECONDS) * 1000;
      this.budget.logins.pause(waitMs);
      link.drop(TOO_MANY_CONNECTIONS.reason, waitMs);
    }
  }
}
