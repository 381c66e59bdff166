import { expect } from "vitest";
import mesh from "../../adapters/mesh/index.js";
import { startMeshSimulator } from "../../adapters/mesh/simulator/index.js";
import rcTogether from "../../adapters/rc-together/index.js";
import { startRcSimulator } from "../../adapters/rc-together/simulator/index.js";
import { closing, testGateway } from "../support/gateway.js";
import { rcSettings } from "../support/rc.js";

export const GRID = { world: "rc" };
export const GENERAL = { world: "mesh", area: "general" };
export const WORKSHOP = { world: "mesh", area: "workshop" };

/** Waits until bridges have joined this many times. Each end joins once at every start. */
export function seated({ admin }, count) {
  const joins = async () => (await admin.get("/v1/actions?kind=join&status=done")).actions;
  return expect
    .poll(async () => (await joins()).filter(({ agent }) => agent.startsWith("bridge:")))
    .toHaveLength(count);
}

/** RC Together with Ann, The Mesh with Bob, and these bridges between them. */
export async function bridged(bridges = { lobby: { ends: [GRID, GENERAL] } }) {
  const grid = closing(await startRcSimulator());
  const chat = closing(await startMeshSimulator({ pushDms: true }));
  const ann = grid.addPerson({ name: "Ann", x: 1, y: 1 });
  const bob = chat.addPerson("Bob", ["general", "workshop"]);
  const posts = [];
  chat.world.on("posted", (post) => post.sender !== bob && posts.push(post));
  const worlds = { rc: rcSettings(grid, { maxTextLength: 200 }), mesh: { adapter: "mesh", url: chat.url } };
  const gateway = await testGateway([rcTogether, mesh], { worlds, bridges });
  await seated(gateway, Object.values(bridges).flatMap(({ ends }) => ends).length);
  const onGrid = () => grid.messages.map(({ text }) => text);
  const inRoom = (room = "general") =>
    posts.filter(({ roomId }) => roomId === room).map(({ content }) => content);
  return { grid, chat, ann, bob, gateway, worlds, onGrid, inRoom };
}
