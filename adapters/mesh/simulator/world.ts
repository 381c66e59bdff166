import { randomBytes } from "node:crypto";
import { EventEmitter } from "node:events";
import { pushBounded } from "../../simulation/bounded.js";
import { worldNow } from "../../simulation/clock.js";

const MAX_MESSAGES = 5000;
const MAX_PARTICIPANTS = 10_000;
const MAX_ROOMS = 10_000;

export interface Member {
  id: string;
  name: string;
  type: "user" | "agent";
  token: string;
  online: boolean;
  /** The older server's speaking rights. */
  permission: string;
  parentId?: string | undefined;
  /** The older server calls this address when the participant is mentioned in a room. */
  webhookUrl?: string | undefined;
  position?: { x: number; y: number; z: number; roomId: string } | undefined;
}

export interface Channel {
  id: string;
  name: string;
  members: Set<string>;
  owner?: string | undefined;
  dm?: boolean | undefined;
  /** On the Go server, only members may join. The older server asks only for the password, if any. */
  isPrivate?: boolean | undefined;
  password?: string | undefined;
  /** Bots may join, but not speak. */
  humansOnly?: boolean | undefined;
}

export interface Post {
  id: string;
  /** Empty for a DM that was sent to the older server without a room. */
  roomId: string;
  sender: Member;
  content: string;
  time: number;
  threadId?: string | undefined;
  recipientId?: string | undefined;
}

/** A refusal by the world. `status` is its HTTP status over REST. */
export class Denial extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function requireText(value: unknown, complaint: string): string {
  if (typeof value !== "string" || value === "") throw new Denial(400, complaint);
  return value;
}

const newId = (prefix: string): string => `${prefix}_${randomBytes(6).toString("hex")}`;

/** The state that both dialects share. Each dialect turns these events into its own frames. */
export class World extends EventEmitter<{
  /** With `quiet`, the older server sends no echo to the sender. */
  posted: [post: Post, quiet: boolean];
  presence: [member: Member];
  membership: [member: Member, room: Channel, joined: boolean];
}> {
  readonly members = new Map<string, Member>();
  readonly rooms = new Map<string, Channel>();
  readonly posts: Post[] = [];
  /** The webhook calls that the older server would have made. A simulator calls nothing. */
  readonly webhookCalls: { member: Member; post: Post }[] = [];
  /** How far the server's clock is ahead. */
  skewMs = 0;

  addMember(name: string, type: Member["type"], fields: Partial<Member> = {}): Member {
    if (this.members.size >= MAX_PARTICIPANTS) throw new Denial(403, "This mesh is full");
    const token = randomBytes(24).toString("base64url");
    const member = { id: newId("p"), name, type, token, online: false, permission: "public", ...fields };
    this.members.set(member.id, member);
    return member;
  }

  hasName(name: string): boolean {
    return [...this.members.values()].some((member) => member.name === name);
  }

  withToken(token: unknown): Member | undefined {
    return [...this.members.values()].find((member) => member.token === token);
  }

  addRoom(name: string, fields: Partial<Channel> = {}): Channel {
    if (this.rooms.size >= MAX_ROOMS) throw new Denial(403, "Too many rooms");
    if ([...this.rooms.values()].some((room) => room.name === name)) {
      throw new Denial(400, "Room name already taken");
    }
    const room = { id: newId("r"), name, members: new Set(fields.owner ? [fields.owner] : []), ...fields };
    this.rooms.set(room.id, room);
    return room;
  }

  room(id: unknown): Channel {
    const room = this.rooms.get(String(id));
    if (!room) throw new Denial(404, "Room not found");
    return room;
  }

  roomOf(member: Member, id: unknown): Channel {
    const room = this.room(id);
    if (!room.members.has(member.id)) throw new Denial(403, "Not a member");
    return room;
  }

  directRoom(one: Member, other: Member): Channel {
    const name = `dm:${[one.id, other.id].sort().join(":")}`;
    const existing = [...this.rooms.values()].find((room) => room.dm && room.name === name);
    return (
      existing ?? this.addRoom(name, { dm: true, isPrivate: true, members: new Set([one.id, other.id]) })
    );
  }

  join(member: Member, id: unknown): Channel {
    const room = this.room(id);
    if (room.members.has(member.id)) return room;
    if (room.isPrivate) throw new Denial(403, "This room is private");
    room.members.add(member.id);
    this.emit("membership", member, room, true);
    return room;
  }

  leave(member: Member, id: unknown): void {
    const room = this.room(id);
    if (member.position?.roomId === room.id) member.position = undefined;
    if (room.members.delete(member.id)) this.emit("membership", member, room, false);
  }

  setOnline(member: Member, online: boolean): void {
    member.online = online;
    this.emit("presence", member);
  }

  post(fields: Omit<Post, "id" | "time">, quiet = false): Post {
    const post = { ...fields, id: newId("m"), time: worldNow() + this.skewMs };
    pushBounded(this.posts, post, MAX_MESSAGES);
    this.emit("posted", post, quiet);
    return post;
  }

  /** The newest `limit` posts before a time, oldest first, by a clock that ticks every `tickMs`. */
  history(reader: Member, roomId: string, query: Record<string, string>, tickMs: number): Post[] {
    const room = this.roomOf(reader, roomId);
    const before = query.before === undefined ? Infinity : Date.parse(query.before);
    return this.posts
      .filter((post) => post.roomId === room.id && post.time - (post.time % tickMs) < before)
      .filter(({ sender, recipientId }) => [undefined, reader.id].includes(recipientId) || sender === reader)
      .slice(-Math.min(Number(query.limit) || 50, 100));
  }
}
