import { randomUUID } from "node:crypto";
import { pushBounded } from "../../simulation/bounded.js";
import type { SandboxWorld } from "../../simulation/sandbox.js";
import { SimulationServer } from "../../simulation/server.js";
import { type App, isOwnBot } from "./app.js";
import { Cable } from "./cable.js";
import { furnish } from "./furniture.js";
import { avatarOf } from "./people.js";
import { GREETER_ID, Residents } from "./residents.js";
import { restApi } from "./rest/index.js";
import type { RcSimulator, RcSimulatorOptions } from "./types.js";
import { timestamp } from "./wire.js";
import { type Speech, World } from "./world.js";

export { APP_IDENTITY } from "./app.js";
export type { CableMode } from "./cable.js";
export type { RcSimulator, RcSimulatorOptions } from "./types.js";
export type { NewEntity, WireEntity } from "./wire.js";

const MAX_RECORDED_MESSAGES = 1000;

/** Serves RC Together on loopback: REST under `/api` and Action Cable at `/cable`. */
export async function startRcSimulator(options: RcSimulatorOptions = {}): Promise<RcSimulator> {
  const { appId = "simulated-app", appSecret = "simulated-secret", safeMode = true } = options;
  const { cols = 40, rows = 25, pingIntervalMs = 3000, worldBeforeConfirm = false } = options;
  const app: App = { appId, appSecret, safeMode };
  const world = new World(cols, rows);
  const cable = new Cable(world, app, { pingIntervalMs, worldBeforeConfirm });
  const messages: Speech[] = [];
  world.on("posted", (speech) => pushBounded(messages, speech, MAX_RECORDED_MESSAGES));

  const server = await SimulationServer.start({
    app: restApi(world, app),
    sockets: { "/cable": cable },
    port: options.port,
  });

  // Start the residents only once the server listens, so that a port in use leaves no timers behind.
  let residents: Residents | undefined;
  if (options.furnished) {
    furnish(world);
    residents = new Residents(world);
    app.ownerId = GREETER_ID;
  }

  return {
    url: server.url,
    appId,
    appSecret,
    server,
    messages,
    entities: () => structuredClone(world.all()),
    bots: () => structuredClone(world.all().filter(isOwnBot)),
    addPerson: (person) => world.add(avatarOf(person)).id,
    add: (entity) => world.add(entity).id,
    update: (id, patch) => void world.update(id, patch),
    move: (id, x, y) => void world.update(id, { pos: { x, y } }),
    say: (id, text, { sentAt } = {}) =>
      void world.say(id, text, typeof sentAt === "string" ? sentAt : timestamp(sentAt)),
    remove: (id) => void world.remove(id),
    setAppOwner: (id) => {
      app.ownerId = id;
    },
    broadcast: (payload) => cable.broadcast(payload),
    subscribers: () => cable.subscribers(),
    dropSockets: () => server.dropSockets(),
    setCable: (mode) => {
      cable.mode = mode;
    },
    disconnect: (reason, reconnect) => cable.disconnect(reason, reconnect),
    close: () => {
      residents?.stop();
      return server.close();
    },
  };
}

/** Starts a furnished world with scripted residents, and returns its adapter settings. */
export async function startSandbox(): Promise<SandboxWorld> {
  const { url, appId, appSecret, close } = await startRcSimulator({
    furnished: true,
    appSecret: randomUUID(),
  });
  return { settings: { url, appId, appSecret }, close };
}
