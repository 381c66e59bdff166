import type { Hono } from "hono";
import type { WebSocket } from "ws";
import { sendJson } from "../../simulation/sockets.js";
import { bodyOf, type Client, caller, type Fields, newApp, onFrames, type Protocol } from "./protocol.js";
import { type Channel, Denial, type Member, type Post, requireText, type World } from "./world.js";

const MAX_CONTENT_LENGTH = 4000;

/** Choices that the Go server's documentation leaves open. */
export interface GoOptions {
  /** Refuses to bootstrap a name twice. */
  uniqueNames?: boolean;
  /** Sends a DM to its recipient's socket even if that has not joined the DM's room. */
  pushDms?: boolean;
  /** Refuses every bootstrap. */
  inviteOnly?: boolean;
}

const orNull = <T>(items: T[]): T[] | null => (items.length > 0 ? items : null);
const describeRoom = ({ id, name, isPrivate = false }: Channel): Fields => ({ id, name, isPrivate });
const describeMember = ({ id, name, type }: Member): Fields => ({ id, name, type });

function describePost({ id, roomId, sender, content, time, threadId }: Post): Fields {
  const timestamp = new Date(time).toISOString().replace(/\.\d+/, "");
  return {
    roomId,
    messageId: id,
    senderId: sender.id,
    senderName: sender.name,
    content,
    threadId,
    timestamp,
  };
}

/** The server that the API reference describes. */
export class GoServer implements Protocol {
  readonly app: Hono = newApp();
  readonly sockets = { "/ws": { connect: (socket: WebSocket): void => this.accept(socket) } };
  private readonly clients = new Set<Client>();
  private readonly world: World;
  private readonly frames: Fields[];
  private readonly options: GoOptions;

  constructor(world: World, frames: Fields[], options: GoOptions) {
    this.world = world;
    this.frames = frames;
    this.options = options;
    world.on("posted", (post) => this.tellRoom(post.roomId, { type: "message", ...describePost(post) }));
    world.on("membership", (member, room, joined) => {
      const type = joined ? "participant_joined" : "participant_left";
      this.tellRoom(room.id, { type, roomId: room.id, participant: describeMember(member) });
    });
    world.on("presence", ({ id, online }) => {
      for (const { socket } of this.clients)
        sendJson(socket, { type: "presence", participantId: id, online });
    });
    this.routeIdentity();
    this.routeRooms();
  }

  private routeIdentity(): void {
    const { app, world, options } = this;
    app.get("/api/health", (c) => c.json({ ok: true, version: "simulated", uptime: 1, storage: "memory" }));
    app.post("/api/agents/bootstrap", async (c) => {
      const name = requireText((await bodyOf(c)).name, "name required");
      if (options.inviteOnly) throw new Denial(403, "An invite code is required");
      if (options.uniqueNames && world.hasName(name)) throw new Denial(409, "Name already taken");
      const { id, token } = world.addMember(name, "agent");
      // The returned addresses are unreachable on purpose, as they can be behind a proxy.
      const elsewhere = `${new URL(c.req.url).host}/internal`;
      return c.json({
        agentId: id,
        token,
        wsUrl: `ws://${elsewhere}/ws`,
        modelUrl: `http://${elsewhere}/models`,
      });
    });
    app.get("/api/auth/me", (c) => c.json(describeMember(caller(world, c))));
    app.get("/api/state", (c) => c.json(this.stateFor(caller(world, c))));
    app.get("/api/dms", (c) => {
      const { id } = caller(world, c);
      const rooms = [...world.rooms.values()].filter(({ dm, members }) => dm && members.has(id));
      return c.json(orNull(rooms.map(describeRoom)));
    });
    app.post("/api/dms", async (c) => {
      const member = caller(world, c);
      const other = world.members.get(String((await bodyOf(c)).participantId));
      if (!other) throw new Denial(404, "Participant not found");
      return c.json(describeRoom(world.directRoom(member, other)));
    });
  }

  private routeRooms(): void {
    const { app, world } = this;
    app.post("/api/rooms", async (c) => {
      const owner = caller(world, c).id;
      const name = requireText((await bodyOf(c)).name, "Room name required");
      return c.json(describeRoom(world.addRoom(name, { owner })), 201);
    });
    app.delete("/api/rooms/:id", (c) => {
      const member = caller(world, c);
      const room = world.room(c.req.param("id"));
      if (room.owner !== member.id) throw new Denial(403, "Only its owner may delete a room");
      world.rooms.delete(room.id);
      return c.body(null, 204);
    });
    app.post("/api/rooms/:id/join", (c) =>
      c.json(describeRoom(world.join(caller(world, c), c.req.param("id")))),
    );
    app.post("/api/rooms/:id/leave", (c) => {
      world.leave(caller(world, c), c.req.param("id"));
      return c.body(null, 204);
    });
    app.get("/api/rooms/:id/messages", (c) => {
      const posts = world.history(caller(world, c), c.req.param("id"), c.req.query(), 1000);
      return c.json(orNull(posts.map(describePost)));
    });
    app.post("/api/rooms/:id/messages", async (c) =>
      c.json(describePost(this.say(caller(world, c), c.req.param("id"), await bodyOf(c))), 201),
    );
  }

  private stateFor(viewer: Member): Fields {
    const rooms = [...this.world.rooms.values()].filter(
      ({ isPrivate, members }) => !isPrivate || members.has(viewer.id),
    );
    const participants = [...this.world.members.values()].map((member) => ({
      ...describeMember(member),
      online: member.online,
      position: member.position,
      rooms: orNull(rooms.filter(({ members }) => members.has(member.id)).map(({ id }) => id)),
    }));
    return { rooms: orNull(rooms.map(describeRoom)), participants };
  }

  /** Posts a message. Its `to` field does not make it private: the whole room gets it. */
  private say(sender: Member, roomId: unknown, fields: Fields): Post {
    const room = this.world.roomOf(sender, roomId);
    const content = requireText(fields.content, "Content required");
    if (room.humansOnly && sender.type === "agent") throw new Denial(403, "Bots may not speak in this room");
    if ([...content].length > MAX_CONTENT_LENGTH) throw new Denial(400, "Message too long");
    const threadId = typeof fields.threadId === "string" ? fields.threadId : undefined;
    return this.world.post({ roomId: room.id, sender, content, threadId });
  }

  private tellRoom(roomId: string, frame: Fields): void {
    const room = this.world.rooms.get(roomId);
    for (const { socket, member, rooms } of this.clients) {
      const listening = rooms.has(roomId) || (room?.dm && this.options.pushDms);
      if (listening && member && room?.members.has(member.id)) sendJson(socket, frame);
    }
  }

  private accept(socket: WebSocket): void {
    const client: Client = { socket, rooms: new Set() };
    onFrames(socket, this.frames, (frame) =>
      client.member ? this.act(client, client.member, frame) : this.authenticate(client, frame),
    );
    socket.on("close", () => {
      const { member } = client;
      this.clients.delete(client);
      if (member && ![...this.clients].some((other) => other.member === member))
        this.world.setOnline(member, false);
    });
  }

  private authenticate(client: Client, { type, token }: Fields): void {
    const member = type === "authenticate" ? this.world.withToken(token) : undefined;
    if (!member) {
      sendJson(client.socket, { type: "error", message: "Authentication failed" });
      client.socket.close(1008);
      return;
    }
    this.world.setOnline(member, true);
    client.member = member;
    this.clients.add(client);
    sendJson(client.socket, { type: "auth_ok", participantId: member.id });
    sendJson(client.socket, { type: "snapshot", ...this.stateFor(member) });
  }

  private act(client: Client, member: Member, frame: Fields): void {
    const { world } = this;
    const { type, roomId, x, y, z } = frame;
    if (type === "join_room") client.rooms.add(world.join(member, roomId).id);
    else if (type === "leave_room") world.leave(member, roomId);
    else if (type === "send_message") this.say(member, roomId, frame);
    else if (type === "typing") {
      this.tellRoom(world.roomOf(member, roomId).id, { type, roomId, participantId: member.id });
    } else if (type === "move") {
      if (typeof x !== "number" || typeof y !== "number" || typeof z !== "number") {
        throw new Denial(400, "x, y and z required");
      }
      member.position = { x, y, z, roomId: world.roomOf(member, roomId).id };
    } else this.amend(member, frame);
  }

  private amend(member: Member, { type, messageId, content, emoji }: Fields): void {
    const { posts } = this.world;
    const post = posts.find(({ id }) => id === messageId);
    if (!post) throw new Denial(404, messageId === undefined ? "Unknown message type" : "Message not found");
    const { id: room } = this.world.roomOf(member, post.roomId);
    if (type === "add_reaction" || type === "remove_reaction") {
      const event = type === "add_reaction" ? "reaction_added" : "reaction_removed";
      this.tellRoom(room, { type: event, messageId, emoji, participantId: member.id });
    } else if (post.sender !== member) throw new Denial(403, "Not your message");
    else if (type === "edit_message") {
      post.content = requireText(content, "Content required");
      this.tellRoom(room, { type: "message_edited", messageId, content });
    } else if (type === "delete_message") {
      posts.splice(posts.indexOf(post), 1);
      this.tellRoom(room, { type: "message_deleted", messageId });
    }
  }
}
