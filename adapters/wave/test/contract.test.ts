import { describe, test } from "vitest";
import { adapterContract } from "worldgate/testing";
import adapter from "../index.js";
import { startWaveSimulator } from "../simulator/index.js";
import { ANN, QUICK, RPC } from "./support.js";

async function start(callbacks) {
  const sim = await startWaveSimulator();
  const { world, accounts, ownerToken } = sim;
  const members = ["alpha", "beta"].map((agent) => sim.account(agent).clientId);
  const annex = world.create(ANN, members, "Annex");
  const lobby = world.create(ANN, members, "Lobby");
  const robots = [...accounts.robots.values()];
  const callbackUrls = () => robots.map(({ url }) => url).filter((url) => url.startsWith("http://127.0.0.1"));
  return {
    port: sim.server.port,
    settings: ({ url }) => ({ url, ...QUICK }),
    accountFor: (agent) => ({ ...sim.account(agent), ...(callbacks && { ownerToken }) }),
    badCredentials: { account: { clientSecret: "wrong-secret" } },
    secrets: () => [...robots.map(({ secret }) => secret), ...accounts.tokens.keys(), ...callbackUrls()],
    bodies: () => accounts.robots.size,
    say: (text) => world.post(lobby, ANN, text),
    said: () =>
      [...lobby.blips.values()]
        .filter(({ creator }) => creator !== ANN)
        .map(({ content }) => content.slice(1)),
    alphabet: ["é", "e\u0301", "語", "ß", "ж", "☃"],
    destination: { area: annex.waveId },
    // The server has no notion of where a robot stands, only of where it may.
    positionOf: ({ entity }) => (annex.participants.includes(entity) ? { area: annex.waveId } : undefined),
    causeNotice({ entity }) {
      world.setParticipant(world.create(ANN, [], "Den"), ANN, entity, true);
      return "invited";
    },
    async sendGarbage(body) {
      sim.server.failNext(RPC, { status: 200, body });
      for (const url of callbackUrls()) await fetch(`${url}/_wave/robot/jsonrpc`, { method: "POST", body });
    },
    close: sim.close,
  };
}

describe.each([
  ["polling", false],
  ["callbacks", true],
])("%s", (_mode, publicUrl) => {
  for (const check of adapterContract({ adapter, publicUrl, start: () => start(publicUrl) }))
    test.concurrent(check.name, check.run);
});
