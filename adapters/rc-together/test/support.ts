import { expect } from "vitest";
import { timestamp } from "../simulator/wire.js";

const MARKER_ID = "marker";
let markers = 0;

export const ago = (seconds) => timestamp(new Date(Date.now() - seconds * 1000));
export const at = (x, y) => ({ area: "main", x, y });
export const wall = (x, y) => ({ type: "Wall", pos: { x, y }, color: "gray", wall_text: null });
export const wireOf = (sim, id) => sim.entities().find((entity) => entity.id === Number(id));

/** Resolves for any status, unlike `client.act`. */
export const attempt = (client, verb, body = {}) => client.request("POST", `/v1/worlds/rc/${verb}`, body);

export async function entitiesOf(client) {
  return (await client.get("/v1/worlds/rc/entities?limit=200")).entities;
}

/** The simulator's requests whose "METHOD /path" matches, each with its JSON body. */
export function sent(sim, pattern) {
  return sim.server.requests
    .map(({ method, path, body }) => ({ line: `${method} ${path}`, json: body && JSON.parse(body) }))
    .filter(({ line }) => pattern.test(line));
}

export const sendData = (sim, type, payload) =>
  sim.server.sendRaw(JSON.stringify({ identifier: '{"channel":"ApiChannel"}', message: { type, payload } }));

/** Resolves once the gateway has dealt with every frame sent so far. The marker is a `native` event. */
export async function caughtUp({ sim, scout }) {
  const marker = ++markers;
  await expect.poll(() => sim.subscribers()).toBe(1);
  sendData(sim, MARKER_ID, marker);
  await scout.event("types=native", ({ data }) => data.name === MARKER_ID && data.payload === marker);
}

/** Every entity event so far, as `[type, id]`. */
export async function entityEvents(client, after = "start") {
  const events = await client.events("types=entity.*", after);
  return events.map(({ type, data }) => [type, Number(data.entity.id)]);
}

/** Makes changes that the gateway can learn of only from its next snapshot. */
export async function whileDropped(world, change) {
  const { sim, gateway } = world;
  sim.setCable("refuse");
  sim.dropSockets();
  await gateway.worldIs("rc", "offline");
  await change();
  sim.setCable("normal");
  await gateway.worldIs("rc", "online");
}

export async function avatarIs(client, status) {
  const avatar = async () => (await client.get("/v1/me")).avatars[0];
  await expect.poll(avatar).toMatchObject({ status });
  return avatar();
}
