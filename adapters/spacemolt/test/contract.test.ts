import { test } from "vitest";
import { adapterContract } from "worldgate/testing";
import adapter from "../index.js";
import { startSpaceMoltSimulator } from "../simulator/index.js";
import { accountOf } from "./support.js";

async function start() {
  const sim = await startSpaceMoltSimulator({ tickMs: 5 });
  const { world } = sim;
  const visitor = world.addPlayer("Visitor", { scripted: true });
  const accounts = { alpha: accountOf(world.addPlayer("Alpha")), beta: accountOf(world.addPlayer("Beta")) };
  const sent = (on) =>
    world.messages
      .filter(({ sender, channel }) => sender !== visitor && channel === on)
      .map(({ content }) => content);
  return {
    port: sim.server.port,
    settings: ({ url }) => ({ url }),
    accountFor: (agent) => accounts[agent],
    badCredentials: { account: { password: "wrong-password" } },
    secrets: () => [...world.players.values()].map(({ password }) => password),
    bodies: () => world.players.size,
    say: (text) => world.say(visitor, text),
    whisper: ({ entity }, text) => world.say(visitor, text, "private", world.find(entity)),
    said: () => sent("local"),
    whispered: () => sent("private"),
    destination: { entity: "cinder_reach_belt" },
    positionOf({ entity }) {
      const { system, place } = world.find(entity);
      return { area: system.system_id, place: place.id, ...place.position };
    },
    changeBody({ entity }) {
      world.hit(world.find(entity), visitor, 30);
      return { vitals: { health: { value: 50, max: 80 } }, conditions: ["docked", "in_battle"] };
    },
    causeNotice({ entity }) {
      for (let shots = 0; shots < 3; shots++) world.hit(world.find(entity), visitor, 1);
      return "attacked";
    },
    sendGarbage: (frame) => sim.server.sendRaw(frame),
    close: sim.close,
  };
}

for (const check of adapterContract({ adapter, start })) test.concurrent(check.name, check.run);
