import { expect } from "vitest";
import { closing, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startSpaceMoltSimulator } from "../simulator/index.js";

/** A quick clock needs allowances to match. */
export const FAST = { mutations: 10_000, queries: 10_000 };

export const accountOf = ({ username, password }) => ({ username, password });

/** A simulator and a gateway, with the agent `scout` ready to join as the player `me`. */
export async function prepare({ sim: options = {}, settings = {}, player = {} } = {}) {
  const sim = closing(
    await startSpaceMoltSimulator({ tickMs: 5, ...options, limits: { ...FAST, ...options.limits } }),
  );
  const me = sim.world.addPlayer("Scout", player);
  const space = {
    adapter: "spacemolt",
    url: sim.url,
    perMinute: FAST,
    accounts: { scout: accountOf(me) },
    ...settings,
  };
  const gateway = await testGateway([adapter], { worlds: { space } });
  const scout = await gateway.agent("scout");
  const attempt = async (verb, body = {}, client = scout) =>
    (await client.request("POST", `/v1/worlds/space/${verb}`, body)).body;
  const look = () => scout.get("/v1/worlds/space/look");
  const avatar = async () => (await scout.get("/v1/me")).avatars[0];
  const sent = (command) => sim.received.filter((request) => request.command === command);
  let marks = 0;
  return {
    sim,
    world: sim.world,
    me,
    gateway,
    scout,
    attempt,
    look,
    avatar,
    /** The requests for one `tool/action`. */
    sent,
    act: async (verb, body) => (await scout.act("space", verb, body)).result,
    names: async (...kinds) =>
      (await look()).entities
        .filter(({ kind }) => kinds.includes(kind))
        .map(({ name }) => name)
        .sort(),
    notices: async () => (await scout.events("types=notice")).map(({ data }) => data),
    /** Resolves once the adapter has read all that the game has sent. */
    async caughtUp() {
      const name = `mark${++marks}`;
      me.client.send(name, {});
      await scout.event("types=native", ({ data }) => data.name === name);
    },
    /** Resolves once the avatar is online on its `count`th login. */
    async backOnline(count) {
      await expect.poll(() => sent("spacemolt_auth/login").length).toBe(count);
      await expect.poll(async () => (await avatar()).status).toBe("online");
    },
  };
}

export async function joined(options) {
  const stage = await prepare(options);
  await stage.act("join");
  return stage;
}

/** Stops the clock when the `count`th flight from now has just begun. */
export function pauseInFlight(world, count = 1) {
  let flights = 0;
  return new Promise((resolve) => {
    world.on("departed", () => ++flights === count && resolve(world.clock.pause()));
  });
}

/** The outcome of an action, after checking that it was announced exactly once. */
export async function outcomeOf(client, { id }) {
  const isIts = ({ data }) => data.action.id === id;
  await client.event("types=action.finished", isIts);
  const events = (await client.events("types=action.finished")).filter(isIts);
  expect(events).toHaveLength(1);
  return events[0].data.action;
}
