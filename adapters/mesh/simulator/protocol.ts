import { type Context, Hono } from "hono";
import type { WebSocket } from "ws";
import { pushBounded } from "../../simulation/bounded.js";
import { parseJson, type SocketRoute, sendJson } from "../../simulation/sockets.js";
import { Denial, type Member, type World } from "./world.js";

const MAX_RECORDED_FRAMES = 1000;

export type Fields = Record<string, unknown>;

/** One socket. */
export interface Client {
  socket: WebSocket;
  member?: Member;
  /** The rooms that this socket has joined, which a new one must join again. */
  rooms: Set<string>;
}

/** One dialect of the server. */
export interface Protocol {
  app: Hono;
  sockets: Record<string, SocketRoute>;
}

export function newApp(): Hono {
  return new Hono().onError((error) =>
    Response.json({ error: error.message }, { status: error instanceof Denial ? error.status : 500 }),
  );
}

export function caller(world: World, c: Context): Member {
  const member = world.withToken(c.req.header("authorization")?.replace(/^Bearer /, ""));
  if (!member) throw new Denial(401, "Unauthorized");
  return member;
}

/** A body that is not declared as JSON reads as empty. */
export async function bodyOf(c: Context): Promise<Fields> {
  const isJson = c.req.header("content-type")?.startsWith("application/json");
  return isJson ? Object(parseJson(await c.req.text())) : {};
}

/** Records each frame and hands it over. A denial becomes an `error` frame, which names no request. */
export function onFrames(socket: WebSocket, record: Fields[], handle: (frame: Fields) => void): void {
  socket.on("message", (data) => {
    const frame: Fields = Object(parseJson(data));
    pushBounded(record, frame, MAX_RECORDED_FRAMES);
    try {
      handle(frame);
    } catch (error) {
      sendJson(socket, {
        type: "error",
        message: error instanceof Denial ? error.message : "Internal error",
      });
    }
  });
}
