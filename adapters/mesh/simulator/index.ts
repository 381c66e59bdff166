import type { SandboxWorld } from "../../simulation/sandbox.js";
import { SimulationServer } from "../../simulation/server.js";
import { type GoOptions, GoServer } from "./go.js";
import { NodeServer } from "./node.js";
import type { Fields } from "./protocol.js";
import { addResidents } from "./residents.js";
import { type Member, type Post, World } from "./world.js";

export interface MeshSimulatorOptions extends GoOptions {
  /** `go` by default. */
  dialect?: "go" | "node";
  /** The rooms at the start, each with its name as its id. */
  rooms?: string[];
  residents?: boolean;
  port?: number;
}

export interface MeshSimulator {
  url: string;
  server: SimulationServer;
  /** The simulator's state, which tests may read and change. */
  world: World;
  /** The newest frames that clients sent. */
  frames: Fields[];
  /** Adds a person who is online in these rooms. */
  addPerson(name: string, rooms?: string[]): Member;
  say(sender: Member, content: string, roomId?: string): Post;
  /** Sends a DM. On the older server, `roomId` stores it in that room's history, for those two only. */
  whisper(sender: Member, recipient: Member, content: string, roomId?: string): Post;
  close(): Promise<void>;
}

/** Serves The Mesh on loopback, in either dialect. */
export async function startMeshSimulator(options: MeshSimulatorOptions = {}): Promise<MeshSimulator> {
  const { dialect = "go", rooms = ["general", "workshop"], port } = options;
  const world = new World();
  const frames: Fields[] = [];
  for (const name of rooms) world.addRoom(name, { id: name });
  const { app, sockets } =
    dialect === "go" ? new GoServer(world, frames, options) : new NodeServer(world, frames);
  const stopResidents = options.residents ? addResidents(world) : undefined;
  const server = await SimulationServer.start({ app, sockets, port });

  return {
    url: server.url,
    server,
    world,
    frames,
    addPerson(name, joined = ["general"]) {
      const member = world.addMember(name, "user");
      for (const room of joined) world.room(room).members.add(member.id);
      world.setOnline(member, true);
      return member;
    },
    say: (sender, content, roomId = "general") => world.post({ sender, content, roomId }),
    whisper: (sender, recipient, content, roomId = "") =>
      dialect === "go"
        ? world.post({ sender, content, roomId: world.directRoom(sender, recipient).id })
        : world.post({ sender, content, roomId, recipientId: recipient.id }),
    close() {
      stopResidents?.();
      return server.close();
    },
  };
}

/** Starts the Go dialect with scripted residents, and returns its adapter settings. */
export async function startSandbox(): Promise<SandboxWorld> {
  const { url, close } = await startMeshSimulator({ residents: true, pushDms: true });
  return { settings: { url, refreshMs: 1000 }, close };
}
