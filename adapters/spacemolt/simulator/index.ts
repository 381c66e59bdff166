import { createHash } from "node:crypto";
import { Hono } from "hono";
import type { SandboxWorld } from "../../simulation/sandbox.js";
import { SimulationServer } from "../../simulation/server.js";
import { openApiDocument } from "./catalogue.js";
import { Clock } from "./clock.js";
import { Galaxy, type MapEntry } from "./galaxy.js";
import { addResidents } from "./residents.js";
import { type Fields, LIMITS, type Limits, Meter } from "./rules.js";
import { type Hub, type Interceptor, Session } from "./session.js";
import { World } from "./world.js";

export interface SpaceMoltSimulatorOptions {
  /** The length of a tick; 10 seconds by default, as in the game. */
  tickMs?: number;
  /** The systems of a `get_map` reply, in place of our own. Players start in the first. */
  map?: MapEntry[];
  /** Allowances per minute, in place of the game's. */
  limits?: Partial<Limits>;
  /** An OpenAPI document to serve in place of the simulator's own. */
  document?: Fields;
  residents?: boolean;
  port?: number;
}

export interface SpaceMoltSimulator extends Hub {
  url: string;
  server: SimulationServer;
  /** Hands the next request for this `tool/action` to `handle`. */
  intercept(command: string, handle: Interceptor): void;
  close(): Promise<void>;
}

/** Serves SpaceMolt's WebSocket v2 and its OpenAPI document on loopback. */
export async function startSpaceMoltSimulator(
  options: SpaceMoltSimulatorOptions = {},
): Promise<SpaceMoltSimulator> {
  const limits = { ...LIMITS, ...options.limits };
  const world = new World(new Galaxy(options.map), new Clock(options.tickMs ?? 10_000), limits);
  const hub: Hub = { world, address: new Meter(limits), received: [], sent: [], interceptors: [] };
  if (options.residents) addResidents(world);
  const app = new Hono()
    .get("/api/v2/openapi.json", (context) => {
      hub.address.count("downloads");
      return context.json(options.document ?? openApiDocument());
    })
    .onError((_error, context) => context.json({ error: "rate_limited" }, 429, { "retry-after": "60" }));
  const server = await SimulationServer.start({
    app,
    sockets: { "/ws/v2": { connect: (socket) => void new Session(hub, socket) } },
    port: options.port,
  });
  return Object.assign(hub, {
    url: server.url,
    server,
    intercept: (command: string, handle: Interceptor): void =>
      void hub.interceptors.push({ command, handle }),
    close(): Promise<void> {
      world.clock.pause();
      return server.close();
    },
  });
}

/**
 * Starts a galaxy with scripted residents, whose ticks and rate limits run forty times as fast as the game's.
 */
export async function startSandbox(): Promise<SandboxWorld> {
  const perMinute = { logins: 1200, mutations: 1200, queries: 12_000, chats: 800 };
  const limits = { ...perMinute, downloads: 40 };
  const { url, world, close } = await startSpaceMoltSimulator({ tickMs: 250, limits, residents: true });
  return {
    settings: { url, perMinute },
    accountFor(agentId) {
      // Derived from the agent, so that it is the same player after the sandbox restarts.
      const id = createHash("sha256").update(agentId).digest("hex").slice(0, 32);
      const fits = agentId.length >= 3 && agentId.length <= 24 && !world.find(agentId);
      const name = fits ? agentId : `${agentId.slice(0, 15)} ${id.slice(0, 8)}`;
      const { username, password } = world.players.get(id) ?? world.addPlayer(name, { id });
      return { username, password };
    },
    close,
  };
}
