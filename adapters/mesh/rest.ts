import {
  createHttp,
  type Http,
  type HttpReply,
  type HttpRequest,
  parseEach,
  path,
  type Scope,
  safeParseFrame,
  WorldClock,
  WorldgateError,
  type z,
} from "worldgate/adapter";
import type { Dialect } from "./dialect.js";
import { readState, type State } from "./frames.js";
import { listUnder, Members, Message, Participant, Refusal, Room } from "./wire.js";

/** Whether the world refused, with one of these statuses if any are given. */
export function isRefusal(error: unknown, ...statuses: number[]): error is WorldgateError {
  if (!WorldgateError.is(error, "refused")) return false;
  return statuses.length === 0 || statuses.includes(Number(error.extras.native));
}

/** Resolves to undefined if the participant's role may not make this read, or the server lacks the route. */
export async function ifAllowed<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (isRefusal(error, 400, 403, 404, 405)) return undefined;
    throw error;
  }
}

/** The REST API, as one participant. */
export class Rest {
  token: string | undefined;
  readonly clock = new WorldClock();
  private readonly scope: Scope;
  private readonly dialect: Dialect;
  private readonly http: Http;

  constructor(scope: Scope, url: string, dialect: Dialect) {
    this.scope = scope;
    this.dialect = dialect;
    this.http = createHttp(scope, url, { "content-type": "application/json" });
  }

  /** Sends a request, and throws unless the reply is a success. */
  async call(method: string, route: string, request: HttpRequest = {}): Promise<HttpReply> {
    const headers = this.token === undefined ? undefined : { authorization: `Bearer ${this.token}` };
    const reply = await this.http(method, route, { ...request, headers });
    this.clock.set(Date.parse(String(reply.headers.date)));
    if (reply.ok) return reply;
    const said = safeParseFrame(Refusal, reply.json).data;
    throw reply.error(said?.error ?? said?.message);
  }

  post(route: string, json: unknown = {}): Promise<HttpReply> {
    return this.call("POST", route, { json });
  }

  /** Reads the rooms and participants. Resolves to undefined if the server does not list them. */
  async state(): Promise<State | undefined> {
    if (this.dialect.name === "go") {
      const body = Object((await ifAllowed(this.call("GET", "/api/state")))?.json);
      // A body of another shape must not pass for an empty world.
      return "rooms" in body || "participants" in body ? readState(this.scope, body) : undefined;
    }
    const rooms = await this.list("/api/rooms", "rooms", Room);
    const participants = await this.list("/api/participants", "participants", Participant);
    const members = (await this.call("GET", "/api/rooms/members")).read(Members);
    return { rooms: rooms.map((room) => ({ ...room, members: members[room.id] ?? [] })), participants };
  }

  /** The ids of this participant's DM rooms. The older server has none. */
  async directRooms(): Promise<string[]> {
    if (this.dialect.name === "node") return [];
    return ((await ifAllowed(this.list("/api/dms", "dms", Room))) ?? []).map(({ id }) => id);
  }

  /** The newest messages before a time, oldest first. */
  async messages(room: string, limit: number, before?: number): Promise<Message[]> {
    return (await this.page(room, limit, before)).messages;
  }

  /** Like `messages`, but also says whether the page was full, counting unreadable messages. */
  async page(room: string, limit: number, before?: number): Promise<{ messages: Message[]; full: boolean }> {
    const query = { limit, before: before === undefined ? undefined : new Date(before).toISOString() };
    const reply = await this.call("GET", path`/api/rooms/${room}/messages`, { query });
    const items = reply.read(listUnder("messages"));
    const page = parseEach(this.scope, Message, items);
    if ((page[0]?.time ?? 0) > (page.at(-1)?.time ?? 0)) page.reverse();
    return { messages: page.map((message) => ({ ...message, roomId: room })), full: items.length >= limit };
  }

  private async list<T>(route: string, key: string, item: z.ZodType<T>): Promise<T[]> {
    return parseEach(this.scope, item, (await this.call("GET", route)).read(listUnder(key)));
  }
}
