import { expect } from "vitest";
import { closing, hears, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startSimAgentSimulator } from "../simulator/index.js";

export const MODES = ["relay", "polling", "webhooks"];
export const TRANSPORTS = ["relay", "polling"];
export const at = (x, y) => ({ area: "main", x, y });

let markers = 0;

export function settingsFor(mode, sim, origin = sim.server.url) {
  const address = mode === "relay" ? { relayUrl: sim.relayUrl(origin) } : { url: origin };
  return { ...address, pollMs: 40, idlePollMs: 40, actionIntervalMs: 0, arrivalPollMs: 10 };
}

export function gatewayFor(settings, publicUrl = false) {
  return testGateway([adapter], { worlds: { city: { adapter: "sim-agent", ...settings } } }, { publicUrl });
}

/** A simulator with one player, a gateway, and the agent Scout, who has not joined. */
export async function city(mode, { settings = {}, prepare = (_sim) => {}, ...options } = {}) {
  const sim = closing(await startSimAgentSimulator(options));
  sim.game.players.set("Alice", { col: 120, row: 100 });
  prepare(sim);
  const gateway = await gatewayFor({ ...settingsFor(mode, sim), ...settings }, mode === "webhooks");
  const scout = await gateway.agent("scout", { name: "Scout" });
  return { sim, game: sim.game, gateway, scout };
}

export async function joined(mode, options = {}) {
  const world = await city(mode, options);
  await world.scout.act("city", "join");
  return world;
}

export async function joinAs(gateway, id, name) {
  const client = await gateway.agent(id, { name });
  await client.act("city", "join");
  return client;
}

/** Resolves for any status, to the action or the problem. */
export async function attempt(client, verb, body = {}) {
  return (await client.request("POST", `/v1/worlds/city/${verb}`, body)).body;
}

export const sent = (game, ...actions) => game.commands.filter(({ action }) => actions.includes(action));
export const avatarOf = async (client) => (await client.get("/v1/me")).avatars[0];

/** Resolves once the client has heard everything said so far. The marker starts with "#". */
export async function caughtUp({ game, scout }) {
  const marker = `#${++markers}`;
  game.say("Marker", marker);
  await hears(scout, marker);
}

/** Speech so far, without markers. */
export async function speech(client, query = "") {
  const events = await client.events(`types=speech.heard&${query}`);
  return events.map(({ data }) => data).filter(({ text }) => !text.startsWith("#"));
}

export const texts = async (client, query = "") => (await speech(client, query)).map(({ text }) => text);

export async function expectNowhere({ gateway, scout }, secrets) {
  const { admin, logs } = gateway;
  const shown = JSON.stringify([
    await admin.events("own=true"),
    await admin.get("/v1/actions"),
    await admin.get("/v1/worlds"),
    (await scout.request("GET", "/v1/worlds/city/look")).body,
    logs,
  ]);
  for (const secret of secrets) expect(shown).not.toContain(secret);
}
