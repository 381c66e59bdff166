import type { Hono } from "hono";
import type { WebSocket } from "ws";
import { pushBounded } from "../../simulation/bounded.js";
import { sendJson } from "../../simulation/sockets.js";
import { bodyOf, type Client, caller, type Fields, newApp, onFrames, type Protocol } from "./protocol.js";
import { type Channel, Denial, type Member, type Post, requireText, type World } from "./world.js";

const FRAMES_PER_WINDOW = 60;
const WINDOW_MS = 60_000;
const AUTH_TIMEOUT_MS = 10_000;
const PING_MS = 30_000;
const MAX_WEBHOOK_CALLS = 1000;

function describeRoom({ id, name, isPrivate = false, owner }: Channel): Fields {
  return { id, name, isPrivate, adminId: owner, federated: false };
}

function describePost({ id, roomId, sender, content, time, recipientId }: Post): Fields {
  const from = { senderId: sender.id, senderName: sender.name };
  const createdAt = new Date(time).toISOString();
  return {
    id,
    roomId,
    ...from,
    content,
    isDm: recipientId !== undefined,
    recipientId,
    createdAt,
    trustLevel: "local",
  };
}

/** The older server, which calls itself "interchange". */
export class NodeServer implements Protocol {
  readonly app: Hono = newApp();
  readonly sockets = { "/api/ws": { connect: (socket: WebSocket): void => this.accept(socket) } };
  /** One socket for each participant: the latest to log in. */
  private readonly clients = new Map<string, Client>();
  private readonly windows = new Map<string, { openedAt: number; used: number }>();
  private readonly world: World;
  private readonly frames: Fields[];

  constructor(world: World, frames: Fields[]) {
    this.world = world;
    this.frames = frames;
    world.on("posted", (post, quiet) => {
      const frame = { type: "new_message", message: describePost(post) };
      if (post.recipientId !== undefined) this.tell(frame, (id) => id === post.recipientId);
      else {
        this.tellRoom(post.roomId, frame, quiet ? post.sender.id : undefined);
        this.callWebhooks(post);
      }
    });
    world.on("presence", ({ id, name, online }) => {
      const type = online ? "participant_online" : "participant_offline";
      this.tell({ type, participantId: id, name }, (other) => other !== id);
      this.tellMembers();
    });
    this.routeParticipants();
    this.routeRooms();
  }

  private routeParticipants(): void {
    const { app, world } = this;
    app.get("/api/health", (c) => c.json({ status: "ok", service: "interchange" }));
    app.post("/api/auth/register", async (c) => {
      const body = await bodyOf(c);
      const name = requireText(body.name, "name and type required");
      const type = body.type === "agent" ? "agent" : "user";
      const parentId = world.members.get(String(body.parentId))?.id;
      if (type === "agent" && !parentId) throw new Denial(400, "Agents must have a parent");
      if (world.hasName(name)) throw new Denial(400, "Name already taken");
      const { id, token } = world.addMember(
        name,
        type,
        type === "agent" ? { parentId, permission: "dm-only" } : {},
      );
      return c.json({ id, name, token, type }, 201);
    });
    app.get("/api/participants", (c) =>
      c.json([...world.members.values()].map(({ position: _, ...member }) => ({ ...member, token: "" }))),
    );
    app.patch("/api/participants/:id/permissions", async (c) => {
      const parent = caller(world, c);
      const child = world.members.get(c.req.param("id"));
      if (child?.parentId !== parent.id) throw new Denial(403, "Only its parent may change an agent");
      child.permission = requireText((await bodyOf(c)).permission, "permission required");
      return c.json({ id: child.id, permission: child.permission });
    });
  }

  private routeRooms(): void {
    const { app, world } = this;
    const positions: Record<string, unknown[]> = {};
    app.get("/api/rooms", (c) => c.json([...world.rooms.values()].map(describeRoom)));
    app.get("/api/rooms/positions", (c) => c.json(positions));
    app.get("/api/rooms/members", (c) => {
      caller(world, c);
      return c.json(this.membersByRoom());
    });
    app.post("/api/rooms", async (c) => {
      const owner = caller(world, c).id;
      const { name, posX, posZ } = await bodyOf(c);
      const room = world.addRoom(requireText(name, "Room name required"), { owner });
      // The real server stores whatever it is given as coordinates.
      if (posX !== undefined && posZ !== undefined) positions[room.id] = [posX, posZ];
      return c.json(describeRoom(room), 201);
    });
    app.post("/api/rooms/:id/join", async (c) =>
      c.json({ joined: true, roomId: this.join(caller(world, c), c.req.param("id"), await bodyOf(c)) }),
    );
    app.get("/api/rooms/:id/messages", (c) =>
      c.json(world.history(caller(world, c), c.req.param("id"), c.req.query(), 1).map(describePost)),
    );
    app.post("/api/rooms/:id/messages", async (c) =>
      c.json(describePost(this.say(caller(world, c), c.req.param("id"), await bodyOf(c), true)), 201),
    );
  }

  private membersByRoom(): Fields {
    return Object.fromEntries([...this.world.rooms.values()].map(({ id, members }) => [id, [...members]]));
  }

  /** Even a member must give the password each time. */
  private join(member: Member, roomId: unknown, { password }: Fields): string {
    const room = this.world.rooms.get(String(roomId));
    const locked = room?.isPrivate && room.password !== undefined && room.password !== password;
    if (!room || locked) throw new Denial(400, "Cannot join room");
    room.members.add(member.id);
    return room.id;
  }

  private callWebhooks(post: Post): void {
    const names = (post.content.match(/@[\w-]+/g) ?? []).map((mention) => mention.slice(1).toLowerCase());
    for (const member of this.world.members.values()) {
      if (member.webhookUrl && names.includes(member.name.toLowerCase()))
        pushBounded(this.world.webhookCalls, { member, post }, MAX_WEBHOOK_CALLS);
    }
  }

  private say(sender: Member, roomId: unknown, { content }: Fields, quiet: boolean): Post {
    const room = this.world.roomOf(sender, roomId);
    if (sender.permission !== "public") throw new Denial(403, "Agent can only send DMs");
    return this.world.post(
      { roomId: room.id, sender, content: requireText(content, "Content required") },
      quiet,
    );
  }

  private tell(frame: Fields, chosen: (id: string, client: Client) => boolean): void {
    for (const [id, client] of this.clients) if (chosen(id, client)) sendJson(client.socket, frame);
  }

  private tellRoom(roomId: string, frame: Fields, except: string | undefined): void {
    this.tell(frame, (id, { rooms }) => id !== except && rooms.has(roomId));
  }

  private tellMembers(): void {
    this.tell({ type: "room_members", members: this.membersByRoom() }, () => true);
  }

  private accept(socket: WebSocket): void {
    const client: Client = { socket, rooms: new Set() };
    const turnAway = (message: string): void => {
      sendJson(socket, { type: "auth_error", message });
      socket.close();
    };
    const deadline = setTimeout(() => client.member || turnAway("Auth timeout"), AUTH_TIMEOUT_MS);
    const heartbeat = setInterval(() => socket.ping(), PING_MS);
    onFrames(socket, this.frames, (frame) => {
      if (frame.type !== "auth") return this.act(client, frame);
      const member = this.world.withToken(frame.token);
      if (!member) return turnAway("Invalid token");
      client.member = member;
      this.clients.set(member.id, client);
      sendJson(socket, {
        type: "auth_ok",
        participant: { id: member.id, name: member.name, type: member.type },
      });
      this.world.setOnline(member, true);
    });
    socket.on("close", () => {
      clearTimeout(deadline);
      clearInterval(heartbeat);
      if (!client.member) return;
      // The real server's flaw: this also removes a newer socket of the same participant.
      this.clients.delete(client.member.id);
      this.world.setOnline(client.member, false);
    });
  }

  private count({ id }: Member): void {
    const held = this.windows.get(id);
    const window =
      held && performance.now() - held.openedAt < WINDOW_MS ? held : { openedAt: performance.now(), used: 0 };
    this.windows.set(id, window);
    if (++window.used > FRAMES_PER_WINDOW) throw new Denial(429, "Rate limited");
  }

  /** Frames of other types count towards the limit, and do nothing. */
  private act({ member, socket, rooms }: Client, frame: Fields): void {
    if (!member) throw new Denial(401, "Not authenticated");
    this.count(member);
    const { type, roomId, recipientId, content } = frame;
    if (type === "join_room") {
      const room = this.join(member, roomId, frame);
      rooms.add(room);
      sendJson(socket, { type: "room_joined", roomId });
      const arrival = { type: "participant_online", participantId: member.id, name: member.name, roomId };
      this.tellRoom(room, arrival, member.id);
      this.tellMembers();
    } else if (type === "leave_room") {
      rooms.delete(String(roomId));
      sendJson(socket, { type: "room_left", roomId });
      this.tellMembers();
    } else if (type === "message") this.say(member, roomId, frame, false);
    else if (type === "dm" && typeof content === "string" && typeof recipientId === "string") {
      if (member.permission === "silent") throw new Denial(403, "Agent is muted");
      // The sender gets its echo even if the recipient is offline or does not exist.
      const post = this.world.post({ roomId: String(roomId ?? ""), sender: member, content, recipientId });
      sendJson(socket, { type: "new_message", message: describePost(post) });
    }
  }
}
