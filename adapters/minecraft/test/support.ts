import { once } from "node:events";
import mineflayer from "mineflayer";
import { afterAll, beforeAll, expect } from "vitest";
import { startTestGateway } from "worldgate/testing";
import { startServer, VERSION } from "../dist/server/index.js";
import adapter from "../dist/src/index.js";

export { adapter };

/** A plain mineflayer client, as a person. */
export async function joinAsPerson(server, username) {
  const bot = mineflayer.createBot({
    host: "127.0.0.1",
    port: server.port,
    version: VERSION,
    username,
    hideErrors: true,
  });
  const lines = [];
  bot.on("messagestr", (line) => lines.push(line));
  await once(bot, "spawn");
  // The server ends a login when the player first turns their head on the spot.
  for (let turn = 0; turn < 8; turn++) {
    await bot.look(turn, 0, true);
    await bot.waitForTicks(1);
  }
  return Object.assign(bot, { lines });
}

export const startGateway = (port, settings = {}) =>
  startTestGateway({
    adapters: [adapter],
    config: { worlds: { mc: { adapter: "minecraft", host: "127.0.0.1", port, paceMs: 0, ...settings } } },
  });

export async function agentOn(gateway, name) {
  const client = await gateway.agent(name.toLowerCase(), { name });
  /** The finished action, or the error. */
  const attempt = async (verb, body = {}) =>
    (await client.request("POST", `/v1/worlds/mc/${verb}?wait=60`, body)).body;
  const act = async (verb, body) => {
    const action = await attempt(verb, body);
    expect(action.status, action.detail).toBe("done");
    return action.result;
  };
  const look = (query = "") => client.get(`/v1/worlds/mc/look?${query}`);
  return {
    client,
    attempt,
    act,
    look,
    run: (name, input) => act(`commands/${name}`, input),
    tryTo: (name, input) => attempt(`commands/${name}`, input),
    position: async () => (await look()).self.position,
    /** The data of the events that follow this call. */
    async watch(query) {
      const { cursor } = await look();
      return async () => (await client.events(query, cursor)).map(({ data }) => data);
    },
  };
}

/** One server, one gateway, the person Ann and the avatar Scout for a whole file. */
export function sharedStage() {
  const stage = {
    /** Puts a player somewhere, and waits until Scout's agent sees them there. */
    async put(name, [x, y, z]) {
      await expect
        .poll(
          async () => {
            await stage.server.call("teleport", name, [x, y, z]);
            const { self, entities } = await stage.scout.look();
            return [self, ...entities].find(({ id }) => id === name)?.position;
          },
          { interval: 300 },
        )
        .toMatchObject({ x, y, z });
    },
    async give(counts) {
      await stage.server.call("setHotbar", "Scout", counts);
      const inventory = Object.entries(counts).map(([item, count]) => ({ item, count }));
      await expect.poll(async () => (await stage.scout.look()).body.inventory).toEqual(inventory);
    },
    /** Builds, and waits until Scout's client has the last block. */
    async fill(block, from, to = from, variant = undefined) {
      await stage.server.call("fill", block, from, to, variant);
      const [x, y, z] = to;
      await expect
        .poll(async () => (await stage.scout.tryTo("block_at", { x, y, z })).result?.block)
        .toBe(block);
    },
    async onServer(name) {
      return (await stage.server.call("players")).find((player) => player.name === name);
    },
  };
  beforeAll(async () => {
    stage.server = await startServer();
    stage.gateway = await startGateway(stage.server.port);
    stage.ann = await joinAsPerson(stage.server, "Ann");
    stage.scout = await agentOn(stage.gateway, "Scout");
    await stage.scout.act("join");
  });
  afterAll(async () => {
    stage.ann?.end();
    await stage.gateway?.close();
    await stage.server?.close();
  });
  return stage;
}
