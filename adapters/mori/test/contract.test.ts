import { describe, expect, test } from "vitest";
import { adapterContract } from "worldgate/testing";
import adapter from "../index.js";
import { startMoriSimulator } from "../simulator/index.js";
import { QUICK } from "./support.js";

async function start(speech) {
  const { server, game, auth, close } = await startMoriSimulator({ walkMs: 2 });
  const bots = [game.addBot("Alpha"), game.addBot("Beta")];
  const botOf = ({ name }) => bots.find((bot) => bot.name === name) ?? expect.unreachable();
  return {
    port: server.port,
    settings: ({ url }) => ({ url, password: auth.password, ...QUICK, statePollMs: 200, speech }),
    accountFor: (agent) => ({ bot: agent }),
    badCredentials: { settings: { password: "wrong-password" } },
    secrets: () => [auth.password, ...auth.issued, ...bots.flatMap((bot) => [bot.loginToken, bot.mac])],
    bodies: () => game.bots.size,
    say(text) {
      for (const land of game.lands.values()) game.say("Visitor", text, land);
    },
    whisper: (to, text) => game.whisper("Visitor", botOf(to), text),
    said: () => game.said,
    destination: { x: 12, y: 5 },
    positionOf(avatar) {
      const { worldName, figure } = botOf(avatar);
      return { area: worldName, x: figure.x, y: figure.y };
    },
    changeBody(avatar) {
      const bot = botOf(avatar);
      bot.belongings.gems = 40;
      bot.belongings.inventory[0].amount = 12;
      return { vitals: { money: { value: 40 } }, inventory: [{ item: "2", count: 12 }] };
    },
    causeNotice(avatar) {
      botOf(avatar).enter(game.land("GARDEN"));
      return "displaced";
    },
    groundNear: () =>
      game.land().solid.map((solid, index) => {
        const { width } = game.land();
        return { x: index % width, y: Math.floor(index / width), ground: solid ? "blocked" : "open" };
      }),
    sendGarbage: (frame) => server.sendRaw(frame),
    async close() {
      await close();
      expect(game.violations).toEqual([]);
    },
  };
}

describe.each([true, false])("with speech: %s", (speech) => {
  for (const check of adapterContract({ adapter, start: () => start(speech) }))
    test.concurrent(check.name, check.run);
});
