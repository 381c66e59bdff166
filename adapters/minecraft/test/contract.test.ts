import { afterAll, expect, test } from "vitest";
import { adapterContract } from "worldgate/testing";
import { startServer } from "../dist/server/index.js";
import { adapter, joinAsPerson } from "./support.js";

const server = await startServer();
const ann = await joinAsPerson(server, "Ann");
await server.call("fill", "stone", [-4, 5, 0], [-4, 6, 0]);
await server.call("fill", "water", [-4, 4, 2]);
await server.call("fill", "lava", [-4, 4, 5]);
afterAll(async () => {
  ann.end();
  await server.close();
});

const avatars = async () => (await server.call("players")).filter(({ name }) => name !== "Ann");
const typed = async () =>
  (await server.call("chat")).flatMap(({ name, text }) => (name === "Ann" ? [] : text));

/** The checks share one server. It forgets a player who leaves, so only the chat needs clearing. */
async function start() {
  await expect.poll(avatars).toEqual([]);
  await server.call("forgetChat");
  return {
    port: server.port,
    settings: ({ host, port }) => ({ host, port, paceMs: 0 }),
    noCredentials: true,
    bodies: async () => (await avatars()).length,
    async say(text) {
      ann.chat(text);
      await expect.poll(() => ann.lines.splice(0)).toContain(`<Ann> ${text}`);
    },
    whisper: ({ name }, text) => ann.whisper(name, text),
    said: async () => (await typed()).filter((text) => !text.startsWith("/")),
    whispered: async () => (await typed()).flatMap((text) => /^\/tell \w+ (.*)/.exec(text)?.[1] ?? []),
    destination: { x: 6, z: 3 },
    async positionOf({ name }) {
      const { x, y, z } = (await avatars()).find((player) => player.name === name);
      return { x: Math.floor(x), y: Math.floor(y), z: Math.floor(z) };
    },
    async changeBody({ name }) {
      await server.call("setHotbar", name, { bread: 3 });
      await server.call("harm", name, 4);
      return { vitals: { health: { value: 16 } }, inventory: [{ item: "bread", count: 3 }] };
    },
    async causeNotice({ name }) {
      await server.call("harm", name, 2);
      return "harmed";
    },
    groundNear: () => [
      { x: -4, y: 0, ground: "blocked" },
      { x: -4, y: 2, ground: "water" },
      { x: -4, y: 5, ground: "hazard" },
      { x: 20, y: -20, ground: "open" },
    ],
    sendGarbage: (frame) => server.call("sendRaw", "Alpha", frame),
    close() {},
  };
}

for (const check of adapterContract({ adapter, start }, { patienceMs: 30_000 })) test(check.name, check.run);
