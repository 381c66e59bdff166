import { type Driver, defineAdapter, type TextLimit } from "worldgate/adapter";
import { Api } from "./api.js";
import type { Bot } from "./bot.js";
import { commands } from "./commands.js";
import { Grounds } from "./ground.js";
import { Instance } from "./instance.js";
import { move, route } from "./move.js";
import { probe } from "./probe.js";
import { Account, Settings } from "./settings.js";
import { compose, speak } from "./speech.js";
import { textOf } from "./translate.js";

export default defineAdapter({
  name: "mori",
  settings: Settings,
  account: Account,
  hostAccountsOnly: true,

  async create(world): Promise<Driver<Bot, Account>> {
    const api = new Api(world);
    await api.restoreToken();
    const grounds = new Grounds(api);
    const instance = new Instance(world, api, grounds);
    const textLimit: TextLimit = { max: world.settings.maxTextBytes, unit: "bytes" };

    return {
      join: (avatar) => instance.join(avatar),
      probe: (context) => probe(context, api),
      move: (bot, { to }, action) => move(bot, to, action),
      route: (bot, { to }) => route(bot, to),
      body: (bot) => bot.body,
      terrain: ({ scene: { tiles } }, { x, y }) => tiles && grounds.at(tiles, x, y),
      textOf,
      commands,
      speechWaitsForMoves: true,
      // Speaking runs a script, which displaces any that the host has running on the bot.
      ...(world.settings.speech && {
        speak,
        compose,
        textLimit,
      }),
    };
  },
});
