import { describe, test } from "vitest";
import { adapterContract } from "worldgate/testing";
import adapter from "../index.js";
import { startArtifactsSimulator } from "../simulator/index.js";
import { accountOf, at, FAST } from "./support.js";

async function start(socket) {
  const { realm, server, close } = await startArtifactsSimulator({ speed: FAST });
  const heroes = { alpha: realm.addHero("Alpha"), beta: realm.addHero("Beta") };
  return {
    port: server.port,
    settings: ({ url }) => ({ url, realtimeUrl: socket ? url : undefined, pollMs: 20, rateScale: FAST }),
    accountFor: (agent) => accountOf(heroes[agent]),
    badCredentials: { account: { token: "wrong-token" } },
    secrets: () => Object.values(heroes).map(({ account }) => account.token),
    bodies: () => Object.values(heroes).filter((hero) => realm.heroes.has(hero)).length,
    arrive: (name) => realm.addHero(name),
    destination: at(-2, 0, "underground"),
    positionOf({ entity }) {
      const { x, y, layer } = realm.hero(entity).at;
      return at(x, y, layer);
    },
    changeBody({ entity }) {
      Object.assign(realm.hero(entity), { hp: 7, gold: 12 }).bag.set("apple", 3);
      return {
        vitals: { health: { value: 7, max: 120 }, money: { value: 12 } },
        inventory: [{ item: "apple", count: 3 }],
      };
    },
    causeNotice({ entity }) {
      const hero = realm.hero(entity);
      hero.task = { code: "chicken", type: "monsters", progress: 2, total: 2 };
      return "task_done";
    },
    groundNear: () => [
      { x: 0, y: 1, ground: "blocked" },
      { x: 1, y: 0, ground: "open" },
      { x: 5, y: -2, ground: "restricted" },
      { x: 6, y: 2, ground: "restricted" },
      { x: -3, y: 0, ground: "outside" },
    ],
    sendGarbage(frame) {
      if (socket) server.sendRaw(frame);
      else server.failNext("/characters/active", { status: 200, body: frame });
    },
    close,
  };
}

describe.each([
  ["polling alone", false],
  ["with the socket", true],
])("%s", (_name, socket) => {
  for (const check of adapterContract({ adapter, start: () => start(socket) }))
    test.concurrent(check.name, check.run);
});
