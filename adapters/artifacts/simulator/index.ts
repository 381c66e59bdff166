import { createHash } from "node:crypto";
import type { SandboxWorld } from "../../simulation/sandbox.js";
import { SimulationServer } from "../../simulation/server.js";
import { type ApiOptions, createApi } from "./api.js";
import { type LimitOptions, RateLimits } from "./limits.js";
import { Realm, type RealmOptions } from "./realm.js";
import { Realtime } from "./realtime.js";

const SANDBOX_SPEED = 10;
// Names have at most 12 characters, and no spaces or brackets.
const RESIDENTS = {
  "Guide-sim": { x: 0, y: -1 },
  "Banker-sim": { x: 2, y: 1 },
  "Logger-sim": { x: -1, y: 0 },
};

export interface ArtifactsSimulator {
  server: SimulationServer;
  realm: Realm;
  realtime: Realtime;
  limits: RateLimits;
  close(): Promise<void>;
}

export async function startArtifactsSimulator(
  options: RealmOptions & ApiOptions & Partial<LimitOptions> = {},
): Promise<ArtifactsSimulator> {
  const realm = new Realm(options);
  const realtime = new Realtime(realm);
  const limits = new RateLimits(realm, { limitSpeed: realm.speed, ...options });
  const app = createApi(realm, limits, options);
  const server = await SimulationServer.start({ app, sockets: { "/": realtime } });
  return { server, realm, realtime, limits, close: () => server.close() };
}

/** The agent's id where the game allows it as a name, and otherwise a short form that stays distinct. */
function characterNameFor(agent: string): string {
  if (/^[\w-]{3,12}$/.test(agent) && !Object.hasOwn(RESIDENTS, agent) && agent !== "active") return agent;
  return `${agent.replace(/\W/g, "").slice(0, 5)}-${createHash("sha256").update(agent).digest("hex").slice(0, 6)}`;
}

export async function startSandbox(): Promise<SandboxWorld> {
  const { server, realm, close } = await startArtifactsSimulator({ speed: SANDBOX_SPEED });
  for (const [name, place] of Object.entries(RESIDENTS)) {
    realm.addHero(name).at = realm.tile({ layer: "overworld", ...place });
  }
  const tokens = new Map<string, string>();
  return {
    settings: { url: server.url, realtimeUrl: server.url.replace("http", "ws"), rateScale: SANDBOX_SPEED },
    accountFor(agent) {
      const character = characterNameFor(agent);
      const token = tokens.get(agent) ?? realm.addHero(character).account.token;
      tokens.set(agent, token);
      return { token, character };
    },
    close,
  };
}
