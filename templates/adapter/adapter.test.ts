import { test } from "node:test";
import { adapterContract, type ContractWorld } from "worldgate/testing";
import adapter from "./adapter.ts";
import { startWorld } from "./world.ts";

const password = "test-password";

/** A fresh world for one check, and the means by which the suite steers and inspects it. */
async function start(): Promise<ContractWorld> {
  const said: string[] = [];
  const world = await startWorld({ password, onSay: ({ text, to }) => to || said.push(text) });
  return {
    port: world.port,
    settings: ({ url }) => ({ url, password }),
    badCredentials: { settings: { password: "wrong-password" } },
    secrets: () => [password],
    bodies: () => [...world.people.values()].filter(({ bot }) => bot).length,
    say: (text) => world.say(text),
    whisper: ({ name }, text) => world.say(text, name),
    said: () => said,
    destination: { x: 3, y: 4 },
    positionOf: ({ name }) => world.people.get(name),
    groundNear: () => [
      { x: 19, y: 0, ground: "open" },
      { x: 20, y: 0, ground: "outside" },
    ],
    sendGarbage: world.sendRaw,
    close: world.close,
  };
}

for (const check of adapterContract({ adapter, start })) test(check.name, check.run);
