// A fake world for the adapter to talk to. Run by itself, it takes a port as its argument.
import { randomInt, randomUUID } from "node:crypto";
import { once } from "node:events";
import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import type { WebSocket } from "ws";

// Borrowed from worldgate, so that there is nothing more to install.
const kit = import.meta.resolve("worldgate/adapter");
const { WebSocketServer }: typeof import("ws") = createRequire(kit)("ws");

const SIZE = 20;
const MAX_TEXT = 200;

interface Person {
  name: string;
  bot: boolean;
  x: number;
  y: number;
}

type Frame = Record<string, unknown>;

interface WorldOptions {
  port?: number;
  password: string;
  onSay(speech: { from: string; text: string; to?: string }): unknown;
}

function isOnGrid(value: unknown): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value < SIZE;
}

function requireCell({ x, y }: Frame): { x: number; y: number } {
  if (isOnGrid(x) && isOnGrid(y)) return { x, y };
  throw new Error(`x and y must be whole numbers from 0 to ${SIZE - 1}`);
}

/** `onSay` learns of all that a connected visitor says. */
export async function startWorld({ port = 0, password, onSay }: WorldOptions) {
  const resident = { name: "Resident (simulated)", bot: false, x: 2, y: 2 };
  const people = new Map([[resident.name, resident]]);
  const sockets = new Map<string, WebSocket>();

  const send = (frame: Frame, names: Iterable<string> = sockets.keys()) => {
    for (const name of names) sockets.get(name)?.send(JSON.stringify(frame));
  };
  const showPeople = () => send({ type: "people", people: [...people.values()] });

  function say(from: Person, text: string, to?: string): string {
    const id = randomUUID();
    send({ type: "said", id, from, text, private: Boolean(to) }, to ? new Set([from.name, to]) : undefined);
    return id;
  }

  function admit(socket: WebSocket, { name, password: given, at }: Frame): Person {
    if (given !== password) throw new Error("wrong password");
    if (typeof name !== "string" || name === resident.name) throw new Error("choose another name");
    const me = { name, bot: true, ...requireCell({ ...(at ?? { x: 0, y: 0 }) }) };
    // A new connection takes over from one that may be dead.
    sockets.get(name)?.terminate();
    sockets.set(name, socket);
    people.set(name, me);
    socket.on("close", () => {
      if (sockets.get(name) !== socket) return;
      sockets.delete(name);
      people.delete(name);
      showPeople();
    });
    showPeople();
    return me;
  }

  function perform(me: Person, frame: Frame): unknown {
    const { type, text, to, sides } = frame;
    switch (type) {
      case "move":
        Object.assign(me, requireCell(frame));
        showPeople();
        return me;
      case "say": {
        if (typeof text !== "string" || [...text].length > MAX_TEXT)
          throw new Error(`say up to ${MAX_TEXT} characters`);
        if (to !== undefined && (typeof to !== "string" || !people.has(to)))
          throw new Error("nobody has that name");
        const id = say(me, text, to);
        onSay({ from: me.name, text, to });
        return id;
      }
      case "roll":
        return randomInt(Number(sides)) + 1;
      default:
        throw new Error("unknown request");
    }
  }

  const server = new WebSocketServer({ host: "127.0.0.1", port, path: "/socket", maxPayload: 4096 });
  server.on("connection", (socket) => {
    let me: Person | undefined;
    socket.on("error", () => socket.terminate());
    socket.on("message", (data) => {
      const reply: Frame = { type: "reply" };
      try {
        const frame: Frame = JSON.parse(data.toString());
        reply.id = frame.id;
        if (me) reply.result = perform(me, frame);
        else if (frame.type === "hello") me = admit(socket, frame);
        else reply.error = "say hello first";
      } catch (error) {
        reply.error = error instanceof Error ? error.message : String(error);
      }
      socket.send(JSON.stringify(reply));
    });
  });
  await once(server, "listening");
  const address = server.address() as AddressInfo;

  return {
    port: address.port,
    people,
    /** The resident speaks, to everyone or to one name. */
    say: (text: string, to?: string) => say(resident, text, to),
    sendRaw(text: string) {
      for (const socket of server.clients) socket.send(text);
    },
    async close() {
      for (const socket of server.clients) socket.terminate();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) {
  const world = await startWorld({
    port: Number(process.argv[2] ?? 4100),
    password: "let-me-in",
    onSay: ({ from, to }) => world.say(`@${from} I heard you.`, to && from),
  });
  console.log(`The fake world is at http://127.0.0.1:${world.port}`);
}
