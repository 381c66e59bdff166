import { expect } from "vitest";
import { closing, hears, testGateway } from "../../../test/support/gateway.js";
import adapter from "../index.js";
import { startWaveSimulator } from "../simulator/index.js";

export const ANN = "ann@wave.test";
export const SCOUT = "scout-bot@wave.test";
export const RPC = "/robot/dataapi/rpc";
export const TOKEN = "/robot/dataapi/token";
export const QUICK = { pollMs: 15, settleMs: 10, refetchMs: 600_000 };

let markers = 0;

export const idOf = (wave, blip) => `${wave.waveId}/${blip.blipId}`;
export const calling = (method) => (request) => request.body.includes(`"${method}"`);

/** A simulator with one wave that Ann shares with the scout's robot, and a gateway that has not joined. */
export async function prepare({ settings = {}, publicUrl = false, owner = publicUrl, simulator = {} } = {}) {
  const sim = closing(await startWaveSimulator(simulator));
  const account = { ...sim.account("scout"), ...(owner && { ownerToken: sim.ownerToken }) };
  const { world } = sim;
  const lobby = world.create(ANN, [SCOUT], "Lobby", "Old news");
  const entry = { adapter: "wave", url: sim.url, ...QUICK, ...settings, accounts: { scout: account } };
  const gateway = await testGateway([adapter], { worlds: { wave: entry } }, { publicUrl });
  const scout = await gateway.agent("scout");
  await gateway.worldIs("wave", "online");
  const say = (text, wave = lobby, placement = {}) => world.post(wave, ANN, text, placement);
  return {
    sim,
    world,
    lobby,
    gateway,
    entry,
    scout,
    say,
    robot: sim.accounts.robots.get(SCOUT),
    act: async (verb, body) => (await scout.act("wave", verb, body)).result,
    /** The action or the problem. */
    attempt: async (verb, body = {}) => (await scout.request("POST", `/v1/worlds/wave/${verb}`, body)).body,
    look: () => scout.get("/v1/worlds/wave/look"),
    retype(blip, text, type = "DOCUMENT_CHANGED") {
      blip.content = `\n${text}`;
      world.edited(lobby, ANN, blip, type);
    },
    /** Opens or closes Ann's editor on a blip, as the web client does. */
    setEditing(blip, open) {
      const [name, value] = ["user/d/one", open ? `${ANN},${Date.now()},` : null];
      blip.annotations = open ? [{ name, value, range: { start: 1, end: 2 } }] : [];
      world.annotated(lobby, ANN, blip, name, value);
    },
    /** Resolves once all that has happened in the wave so far has had its chance to be heard. */
    async caughtUp(wave = lobby) {
      const marker = `Marker ${++markers}`;
      say(marker, wave);
      await hears(scout, marker);
    },
    /** Speech events as `type text`, markers left out. */
    speech: async (query = "") =>
      (await scout.events(`types=speech.*&${query}`))
        .filter(({ data }) => !data.text?.startsWith("Marker"))
        .map(({ type, data }) => `${type.slice("speech.".length)} ${data.text ?? data.id}`),
    /** The operations sent with this method. */
    sent: (method) =>
      sim.server.requests
        .filter(({ path }) => path === RPC)
        .flatMap(({ body }) => JSON.parse(body))
        .filter((operation) => operation.method === method),
    avatarIs: (fields) =>
      expect.poll(async () => (await scout.get("/v1/me")).avatars[0]).toMatchObject(fields),
  };
}

export async function joined(options = {}) {
  const stage = await prepare(options);
  await stage.act("join");
  return stage;
}
