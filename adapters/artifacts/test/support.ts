import { expect } from "vitest";
import { closing, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startArtifactsSimulator } from "../simulator/index.js";

export const FAST = 5000;
/** So slow that no cooldown ends during a test. */
export const FROZEN = 0.01;
/** So rare that the adapter learns only from its own requests and the socket. */
export const NO_POLLS = { pollMs: 3_600_000 };
export const MOVE = /action\/move$/;
export const TRANSITION = /action\/transition$/;

export const at = (x, y, area = "overworld") => ({ area, x, y });
export const refusal = (code, message = "No.", data?) => ({
  status: code,
  body: { error: { code, message, data } },
});
export const accountOf = (hero) => ({ token: hero.account.token, character: hero.name });

/** A simulator, a gateway, and the agent `scout` joined as the character `Scout`. */
export async function setUp({
  simulator = {},
  settings = {},
  socket = false,
  /** More worlds on the same server, by id. */
  siblings = [],
  prepare = (_world) => {},
} = {}) {
  const sim = closing(await startArtifactsSimulator({ speed: FAST, limitSpeed: FAST, ...simulator }));
  const { realm, server } = sim;
  const hero = realm.addHero("Scout");
  const tile = (x, y, layer = "overworld") => realm.tile({ layer, x, y });
  prepare({ realm, hero, tile, server, limits: sim.limits });
  const mmo = {
    adapter: "artifacts",
    url: server.url,
    realtimeUrl: socket ? server.url : undefined,
    pollMs: 25,
    rateScale: FAST,
    accounts: { scout: accountOf(hero) },
    ...settings,
  };
  const gateway = await testGateway([adapter], {
    worlds: { mmo, ...Object.fromEntries(siblings.map((id) => [id, { ...mmo, accounts: {} }])) },
  });
  const scout = await gateway.agent("scout");
  await scout.act("mmo", "join");
  if (socket && hero.account.member) await expect.poll(() => sim.realtime.listeners.size).toBe(1);

  /** Resolves to the action or the problem, whatever the status. */
  const attempt = async (verb, body = {}) =>
    (await scout.request("POST", `/v1/worlds/mmo/${verb}`, body)).body;
  const look = () => scout.get("/v1/worlds/mmo/look");
  return {
    ...{ sim, realm, server, hero, tile, gateway, scout, attempt, look },
    move: async (to, more = {}) => (await scout.act("mmo", "move", { to, ...more })).result,
    run: async (name, input = {}) => (await scout.act("mmo", `commands/${name}`, input)).result,
    begin: (to, more = {}) => attempt("move?wait=0", { to, ...more }),
    action: (id, wait = 0) => scout.get(`/v1/actions/${id}?wait=${wait}`),
    sent: (pattern) => server.requests.filter(({ method, path }) => pattern.test(`${method} ${path}`)),
    where: () => at(hero.at.x, hero.at.y, hero.at.layer),
    async online() {
      await expect.poll(async () => (await scout.get("/v1/me")).avatars[0].status).toBe("online");
    },
  };
}
