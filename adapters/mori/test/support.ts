import { expect, onTestFinished } from "vitest";
import { closing, hears, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startMoriSimulator } from "../simulator/index.js";

export const QUICK = { speech: true, speakIntervalMs: 0, pollMs: 50, loginIntervalMs: 0 };
/** For tests that wait for something not to be confirmed. */
export const IMPATIENT = { confirmMs: 300 };
export const at = (x, y, area = "START") => ({ area, x, y });

let markers = 0;

/** A Mori that runs the bots Scout (id 0) and Private, and a gateway whose agent `scout` has not joined. */
export async function mori(settings = {}, options = {}) {
  const sim = closing(await startMoriSimulator({ walkMs: 2, collectMs: 10, ...options }));
  const { game } = sim;
  onTestFinished(() => expect(game.violations).toEqual([]));
  const bot = game.addBot("Scout");
  const other = game.addBot("Private");
  // It stands at the same door, and would take whatever Scout drops.
  other.belongings.autoCollect = false;
  const alice = game.addPlayer("Alice", { x: 6.4, y: 5.06 });
  const entry = { url: sim.server.url, password: sim.auth.password, accounts: { scout: { bot: "scout" } } };
  const gateway = await testGateway([adapter], {
    worlds: { mori: { adapter: "mori", ...entry, ...QUICK, ...settings } },
  });
  return { sim, game, bot, other, alice, gateway, scout: await gateway.agent("scout") };
}

export async function joined(settings = {}, options = {}) {
  const world = await mori(settings, options);
  await world.scout.act("mori", "join");
  await expect.poll(() => world.sim.readers.size).toBe(1);
  // Reads are in order, so none is left over from joining after this one.
  await world.scout.act("mori", "commands/inventory");
  return world;
}

/** Resolves for any status, to the action or the problem. */
export async function attempt(client, verb, body = {}) {
  return (await client.request("POST", `/v1/worlds/mori/${verb}`, body)).body;
}

export const run = (client, name, input = {}) => attempt(client, `commands/${name}`, input);
export const look = (client) => client.get("/v1/worlds/mori/look");
export const names = async (client) => (await look(client)).entities.map(({ name }) => name).sort();
export const avatarOf = async (client) => (await client.get("/v1/me")).avatars[0];
export const statusBecomes = (client, status) =>
  expect.poll(async () => (await avatarOf(client)).status).toBe(status);
export const requestsTo = (sim, end) => sim.server.requests.filter(({ path }) => path.endsWith(end));
export const orders = (sim) => requestsTo(sim, "/cmd").map(({ body }) => JSON.parse(body));

/** Resolves once the client has heard everything so far, by the feed and by the state. */
export async function caughtUp({ game, scout }) {
  const marker = `#${++markers}`;
  game.say("Marker", marker);
  await hears(scout, marker);
  await scout.act("mori", "commands/inventory");
}

/** Speech so far, without markers. */
export async function speech(client, query = "") {
  const events = await client.events(`types=speech.heard&${query}`);
  return events.map(({ data }) => data).filter(({ text }) => !text.startsWith("#"));
}

export const texts = async (client, query = "") => (await speech(client, query)).map(({ text }) => text);

/** Stops the bot's walk before it steps into column `x`, until `release`. */
export function holdWalk(bot, x) {
  let release = () => {};
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const reached = new Promise<void>((resolve) => {
    bot.beforeStep = (step) => {
      if (step.x !== x) return undefined;
      resolve();
      return released;
    };
  });
  return { reached, release };
}
