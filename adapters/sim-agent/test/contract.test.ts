import { describe, test } from "vitest";
import { adapterContract } from "worldgate/testing";
import adapter from "../index.js";
import { startSimAgentSimulator } from "../simulator/index.js";
import { MODES, settingsFor } from "./support.js";

async function startWorld(mode) {
  const sim = await startSimAgentSimulator();
  const { game, bridge, server } = sim;
  game.players.set("Visitor", { col: 120, row: 100 });
  const hooks = () => [...bridge.webhooks.values()];
  return {
    port: server.port,
    settings: ({ url }) => settingsFor(mode, sim, url),
    badCredentials:
      mode === "relay"
        ? { settings: ({ url }) => ({ relayUrl: `${sim.relayUrl(url)}-wrong` }) }
        : { account: { token: "mbot_wrong" } },
    secrets: () => [sim.key, ...game.tokens, ...hooks().map(({ secret }) => secret)],
    bodies: () => game.bots.size,
    say: (text) => game.say("Visitor", text),
    // Whispers are not in the room state, so polling cannot hear them.
    whisper: mode === "polling" ? undefined : ({ name }, text) => game.whisper("Visitor", name, text),
    said: () => game.said,
    destination: { x: 130, y: 105 },
    positionOf: ({ name }) => ({ x: game.bots.get(name).col, y: game.bots.get(name).row }),
    causeNotice({ name }) {
      game.bots.delete(name);
      return "respawned";
    },
    groundNear: ({ name }) => [
      { x: game.bots.get(name).col + 1, y: game.bots.get(name).row, ground: "open" },
    ],
    async sendGarbage(body) {
      if (mode === "relay") server.sendRaw(body);
      if (mode === "polling") server.failNext("/api/bot/get-room-state", { status: 200, body });
      for (const hook of hooks()) await bridge.deliver(hook, body);
    },
    close: sim.close,
  };
}

describe.each(MODES)("%s", (mode) => {
  const subject = { adapter, start: () => startWorld(mode), publicUrl: mode === "webhooks" };
  for (const check of adapterContract(subject)) test.concurrent(check.name, check.run);
});
