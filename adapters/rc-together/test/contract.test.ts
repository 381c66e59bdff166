import { test } from "vitest";
import { adapterContract } from "worldgate/testing";
import adapter from "../index.js";
import { startRcSimulator } from "../simulator/index.js";
import { wall } from "./support.js";

async function start() {
  const sim = await startRcSimulator({ pingIntervalMs: 200 });
  const person = sim.addPerson({ name: "Visitor", x: 1, y: 1 });
  const botOf = ({ entity }) => sim.bots().find(({ id }) => String(id) === entity);
  const { appId, appSecret } = sim;
  return {
    port: sim.server.port,
    settings: ({ url }) => ({ url, appId, appSecret }),
    badCredentials: { settings: { appSecret: "wrong-secret" } },
    secrets: () => [appSecret, btoa(`${appId}:${appSecret}`)],
    bodies: () => sim.bots().length,
    say: (text) => sim.say(person, text),
    said: () => sim.messages.map(({ text }) => text),
    destination: { x: 3, y: 4 },
    positionOf: (avatar) => botOf(avatar)?.pos,
    causeNotice(avatar) {
      sim.remove(botOf(avatar).id);
      return "removed";
    },
    groundNear(avatar) {
      const { x, y } = botOf(avatar).pos;
      sim.add(wall(x + 2, y));
      return [
        { x: x + 1, y, ground: "open" },
        { x: x + 2, y, ground: "blocked" },
      ];
    },
    sendGarbage: (frame) => sim.server.sendRaw(frame),
    close: sim.close,
  };
}

for (const check of adapterContract({ adapter, start })) test.concurrent(check.name, check.run);
