import { expect } from "vitest";
import { closing, hears, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startMeshSimulator } from "../simulator/index.js";

let markers = 0;

export async function gatewayFor(settings) {
  const gateway = await testGateway([adapter], { worlds: { mesh: { adapter: "mesh", ...settings } } });
  await gateway.worldIs("mesh", "online");
  return { gateway, scout: await gateway.agent("scout", { name: "Scout" }) };
}

/** A simulator with Ann in `general`, and a gateway whose agent has yet to join. */
export async function start(options = {}, settings = {}) {
  const sim = closing(await startMeshSimulator(options));
  const ann = sim.addPerson("Ann", options.rooms ? [] : undefined);
  const parentId = options.dialect === "node" ? ann.id : undefined;
  return { sim, ann, ...(await gatewayFor({ url: sim.url, refreshMs: 50, parentId, ...settings })) };
}

/** As `start`, with the agent joined, listening and allowed to speak. `me` is the simulator's record of it. */
export async function joined(options = {}, settings = {}) {
  const world = await start(options, settings);
  const { entity } = await act(world.scout, "join");
  const me = world.sim.world.members.get(entity.id);
  me.permission = "public";
  await expect.poll(() => framesOf(world.sim, "join_room")).toHaveLength(1);
  return { ...world, me };
}

export const act = async (client, verb, body = {}) => (await client.act("mesh", verb, body)).result;
export const attempt = async (client, verb, body = {}) =>
  (await client.request("POST", `/v1/worlds/mesh/${verb}`, body)).body;
export const look = (client) => client.get("/v1/worlds/mesh/look");
export const framesOf = (sim, type) => sim.frames.filter((frame) => frame.type === type);
export const requestsTo = (sim, path) => sim.server.requests.filter((request) => request.path === path);
export const avatarOf = async (client) => (await client.get("/v1/me")).avatars[0];
export const send = (sim, frame) => sim.server.sendRaw(JSON.stringify(frame));

/** Has Ann say something, and resolves to it once it is heard. */
export async function marker({ sim, ann, scout }, room = "general") {
  const text = `marker ${++markers}`;
  sim.say(ann, text, room);
  await hears(scout, text);
  return text;
}

/** Makes changes while the avatar's socket is down. */
export async function whileAway({ sim, scout }, change) {
  const upgrade = sim.server.holdNext(/\/ws$/);
  sim.server.dropSockets();
  await upgrade.arrived;
  await change();
  upgrade.release();
  await expect.poll(() => avatarOf(scout)).toMatchObject({ status: "online" });
}
