import { createHash } from "node:crypto";
import type { WebSocket } from "ws";
import type { SandboxWorld } from "../../simulation/sandbox.js";
import { SimulationServer } from "../../simulation/server.js";
import { type SocketRoute, sendJson } from "../../simulation/sockets.js";
import { Game, type GameOptions } from "./game.js";
import { settleResidents } from "./residents.js";
import { Auth, routes } from "./routes.js";

export interface MoriSimulator {
  server: SimulationServer;
  game: Game;
  auth: Auth;
  /** The open feeds. One that is taken out stays open and gets nothing more. */
  readers: Set<WebSocket>;
  /** Simulates a restart of Mori: the session, the feeds and the bots end, and ids start at 0 again. */
  restart(): void;
  close(): Promise<void>;
}

/** Serves one Mori instance on loopback: its HTTP API, its feed at `/ws`, and a game behind them. */
export async function startMoriSimulator(options: GameOptions = {}): Promise<MoriSimulator> {
  const game = new Game(options);
  const auth = new Auth();
  const readers = new Set<WebSocket>();
  const feed: SocketRoute = {
    refuse: ({ query }) => (auth.accepts(query.token) ? undefined : { status: 401 }),
    connect(socket) {
      readers.add(socket.on("close", () => readers.delete(socket)));
      // Mori never reads its feed, so pings go unanswered.
      socket.pause();
    },
  };
  game.on("frame", (frame) => {
    for (const socket of readers) sendJson(socket, frame);
  });
  const server = await SimulationServer.start({ app: routes(game, auth), sockets: { "/ws": feed } });
  const restart = (): void => {
    server.dropSockets();
    auth.token = undefined;
    game.reset();
  };
  const close = (): Promise<void> => {
    game.stop();
    return server.close();
  };
  return { server, game, auth, readers, restart, close };
}

/** The game ignores case and agent ids do not, so "Scout" must not get the bot of "scout". */
function botNameFor(agentId: string): string {
  if (agentId === agentId.toLowerCase()) return agentId;
  return `${agentId}~${createHash("sha256").update(agentId).digest("hex").slice(0, 4)}`;
}

/**
 * Starts two worlds with scripted residents, speech turned on, and a running bot for each agent that asks.
 */
export async function startSandbox(): Promise<SandboxWorld> {
  const { server, game, auth, close } = await startMoriSimulator({ walkMs: 100 });
  settleResidents(game);
  return {
    settings: { url: server.url, password: auth.password, speech: true, speakIntervalMs: 0, confirmMs: 2000 },
    accountFor(agentId) {
      const bot = botNameFor(agentId);
      if (![...game.bots.values()].some(({ name }) => name === bot)) game.addBot(bot);
      return { bot };
    },
    close,
  };
}
