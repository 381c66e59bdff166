import { createHash } from "node:crypto";
import type { SandboxWorld } from "../../simulation/sandbox.js";
import { SimulationServer } from "../../simulation/server.js";
import { Accounts, OWNER } from "./accounts.js";
import { CallbackSender } from "./callback-sender.js";
import { settleResidents } from "./residents.js";
import { routes } from "./routes.js";
import { World } from "./world.js";

const OWNER_TOKEN_SECONDS = 86_400;

export interface WaveSimulatorOptions {
  port?: number;
  /** Cuts the life of the tokens that robots ask for. */
  maxTokenSeconds?: number;
}

export interface WaveSimulator {
  url: string;
  server: SimulationServer;
  /** Tests change the world as people would, and the changes trigger callbacks to robots. */
  world: World;
  accounts: Accounts;
  callbackSender: CallbackSender;
  /** A token that may manage every robot. */
  ownerToken: string;
  /** The account of the robot `<name>-bot`, which is registered on first use. */
  account(name: string): { clientId: string; clientSecret: string };
  close(): Promise<void>;
}

/** Serves SupaWave's token endpoint, Data API and robot callbacks on loopback. */
export async function startWaveSimulator(options: WaveSimulatorOptions = {}): Promise<WaveSimulator> {
  const world = new World();
  const accounts = new Accounts();
  const callbackSender = new CallbackSender(world, accounts);
  const app = routes(world, accounts, callbackSender, options.maxTokenSeconds ?? Infinity);
  const server = await SimulationServer.start({ app, port: options.port });
  callbackSender.rpcUrl = `${server.url}/robot/dataapi/rpc`;
  return {
    url: server.url,
    server,
    world,
    accounts,
    callbackSender,
    ownerToken: accounts.issue(OWNER, OWNER_TOKEN_SECONDS),
    account(name) {
      const { address, secret } = accounts.robot(`${name}-bot`);
      return { clientId: address, clientSecret: secret };
    },
    close() {
      callbackSender.stop();
      return server.close();
    },
  };
}

/** Agent ids differ by case and punctuation, which robots' names cannot. */
function robotNameFor(agentId: string): string {
  const plain = agentId.toLowerCase().replace(/[^a-z0-9-]/g, "-");
  return plain === agentId
    ? plain
    : `${plain}.${createHash("sha256").update(agentId).digest("hex").slice(0, 6)}`;
}

/** Two waves with a resident each, to which every agent's robot is added. */
export async function startSandbox(): Promise<SandboxWorld> {
  const { url, world, accounts, account, close } = await startWaveSimulator();
  const homes = settleResidents(world);
  return {
    settings: { url, pollMs: 350, settleMs: 100 },
    accountFor(agentId) {
      const robots = accounts.robots.size;
      const credentials = account(robotNameFor(agentId));
      for (const wave of accounts.robots.size > robots ? homes : []) {
        if (!wave.participants.includes(credentials.clientId))
          world.setParticipant(wave, OWNER, credentials.clientId, true);
      }
      return credentials;
    },
    close,
  };
}
