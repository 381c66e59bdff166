import { BaseUrl, defineAdapter, type TextLimit, z } from "worldgate/adapter";
import type { Bot } from "./bot.js";
import { followCable } from "./cable.js";
import { commands } from "./commands.js";
import { Grid, requireMainArea } from "./grid.js";
import { Bots, JoinOptions } from "./join.js";
import { Mirror } from "./mirror.js";
import { createRest } from "./rest.js";
import { textOf } from "./text.js";
import { composeText } from "./translate.js";

export default defineAdapter({
  name: "rc-together",
  settings: z.strictObject({
    url: BaseUrl,
    appId: z.string().trim().min(1),
    appSecret: z.string().trim().min(1),
    moveIntervalMs: z.int().min(0).max(10_000).default(500),
    maxTextLength: z.int().min(200).default(2000),
  }),
  options: JoinOptions,
  // The server pings every three seconds.
  timing: { silenceMs: 12_000 },

  create(world) {
    const { url, appId, appSecret, maxTextLength } = world.settings;
    const credentials = Buffer.from(`${appId}:${appSecret}`).toString("base64");
    const authorization = `Basic ${credentials}`;
    world.addSecret(credentials);

    const textLimit: TextLimit = { max: maxTextLength, unit: "codepoints" };
    const mirror = new Mirror(world);
    const rest = createRest(world, url, authorization);
    const grid = new Grid(world.view, mirror);
    const bots = new Bots({ world, rest, mirror, grid });
    followCable(world, url, authorization, mirror);

    return {
      join: (avatar) => bots.join(avatar),
      leave: (bot: Bot, { signal }) => bots.leave(bot, signal),
      move: (bot, { to }, { signal }) => bot.move(to, signal),
      route: (bot, { to }) => bot.route(to),
      speak(bot, { text, area }, { signal }) {
        requireMainArea(area, "area");
        return bot.say(text, signal);
      },
      compose: (text, mentions) => composeText(text, mentions, textLimit),
      terrain: (_bot, cell) => grid.groundAt(cell),
      textOf: (entity) => textOf(entity, mirror.clock.now()),
      textLimit,
      lineBreaks: true,
      commands,
    };
  },
});
