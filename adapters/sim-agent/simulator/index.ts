import { randomUUID } from "node:crypto";
import type { SandboxWorld } from "../../simulation/sandbox.js";
import { SimulationServer } from "../../simulation/server.js";
import { Bridge } from "./bridge.js";
import { Channel } from "./channel.js";
import { Game, type GameOptions } from "./game.js";
import { settleResidents } from "./residents.js";

const CHANNEL_PATH = "/v3/simulated-lobby";

export interface SimAgentSimulator {
  server: SimulationServer;
  game: Game;
  channel: Channel;
  bridge: Bridge;
  key: string;
  /** The relay's address with its key, at the simulator's own origin unless another is given. */
  relayUrl(origin?: string): string;
  close(): Promise<void>;
}

/** Serves Sim Agent on loopback: the relay, the REST bridge under `/api`, and the game behind both. */
export async function startSimAgentSimulator(options: GameOptions = {}): Promise<SimAgentSimulator> {
  const key = randomUUID();
  const game = new Game(options);
  const channel = new Channel(game, key);
  const bridge = new Bridge(game, channel);
  const server = await SimulationServer.start({ app: bridge.app, sockets: { [CHANNEL_PATH]: channel } });
  return {
    server,
    game,
    channel,
    bridge,
    key,
    relayUrl: (origin = server.url) => `${origin.replace("http", "ws")}${CHANNEL_PATH}?api_key=${key}`,
    close: () => server.close(),
  };
}

/** Starts a city with scripted residents on the plaza, and returns the settings for its relay. */
export async function startSandbox(): Promise<SandboxWorld> {
  const { game, relayUrl, close } = await startSimAgentSimulator({ stepMs: 20 });
  settleResidents(game);
  return { settings: { relayUrl: relayUrl(), pollMs: 1000, actionIntervalMs: 0, arrivalPollMs: 100 }, close };
}
