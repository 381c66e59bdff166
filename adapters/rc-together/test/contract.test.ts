import { test } from "vitest";
import { adapterContract } from "worldgate/testing";
import adapter from "../index.js";
import { startRcSimulator } from "../simulator/index.js";

async function start() {
  const sim = await startRcSimulator({ pingIntervalMs: 200 });
  const person = sim.addPerson({ name: "Visitor", x: 1, y: 1 });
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
    positionOf: ({ entity }) => sim.bots().find(({ id }) => String(id) === entity)?.pos,
    sendGarbage: (frame) => sim.server.sendRaw(frame),
    close: sim.close,
  };
}

for (const check of adapterContract({ adapter, start })) test(check.name, check.run);
