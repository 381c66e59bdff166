import { describe, test } from "vitest";
import { adapterContract } from "worldgate/testing";
import adapter from "../index.js";
import { startMeshSimulator } from "../simulator/index.js";

async function startWorld(dialect) {
  const sim = await startMeshSimulator({ dialect, uniqueNames: true });
  const { members, rooms, posts } = sim.world;
  const person = sim.addPerson("Visitor");
  const go = dialect === "go";
  const removed = [];
  const sent = (inPublic) =>
    posts
      .filter(({ sender }) => sender !== person)
      .filter(({ roomId, recipientId }) => (roomId === "general" && !recipientId) === inPublic)
      .map(({ content }) => content);
  const placeInRoom = ({ entity }) => {
    members.get(entity).position = { x: 10, y: 2, z: -5, roomId: "general" };
    return [{ x: 11, y: -6, ground: "open" }];
  };
  return {
    port: sim.server.port,
    settings: ({ url }) => ({ url, refreshMs: 200 }),
    // On the older server a new bot may not speak in rooms, so these are bots that their parent has allowed.
    accountFor: go ? undefined : (agent) => ({ token: sim.world.addMember(agent, "agent").token }),
    badCredentials: { account: { token: "wrong-token" } },
    secrets: () => [...members.values()].map(({ token }) => token),
    bodies: () => members.size,
    say(text) {
      sim.say(person, text);
      // Someone who was removed from the room can only be written to.
      for (const member of removed) sim.whisper(person, member, text);
    },
    whisper: ({ entity }, text) => sim.whisper(person, members.get(entity), text),
    said: () => sent(true),
    whispered: () => sent(false),
    destination: go ? { area: "workshop", x: 3, y: 4 } : { area: "workshop" },
    positionOf({ entity }) {
      if (!go) return rooms.get("workshop").members.has(entity) ? { area: "workshop" } : undefined;
      const { position } = members.get(entity);
      return position && { area: position.roomId, x: position.x, y: position.z };
    },
    causeNotice({ entity }) {
      removed.push(members.get(entity));
      sim.world.leave(members.get(entity), "general");
      return "removed";
    },
    groundNear: go ? placeInRoom : undefined,
    sendGarbage: (frame) => sim.server.sendRaw(frame),
    close: sim.close,
  };
}

describe.each(["go", "node"])("the %s dialect", (dialect) => {
  for (const check of adapterContract({ adapter, start: () => startWorld(dialect) }))
    test.concurrent(check.name, check.run);
});
