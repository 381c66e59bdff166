import { composeMentionsAmong, defineAdapter, type Http } from "worldgate/adapter";
import { Bot } from "./bot.js";
import { type City, openCity } from "./city.js";
import { Hook } from "./hook.js";
import { probe } from "./probe.js";
import type { JoinContext } from "./registrar.js";
import { Account, JoinOptions, Settings } from "./settings.js";
import { endingOf, isInCity, isSame, PLAZA, positionOf, requireCity } from "./translate.js";
import { walk } from "./walk.js";

async function join(city: City, bridge: Http | undefined, avatar: JoinContext): Promise<Bot> {
  const { room, registrar } = city;
  const { at, resumed, signal } = avatar;
  const start = endingOf(at ?? {}, PLAZA, "at");
  const bot = new Bot(city, avatar, await registrar.obtain(avatar, start));
  bot.hook = bridge && Hook.open(bot, city, bridge);
  room.enter(bot);
  await bot.hook?.keepRegistered();
  await room.refresh(bot);
  const tile = room.tileOf(bot) ?? (await room.locate(bot));
  if (!tile) room.place(bot, start);
  // A bot that already existed stands where it was left.
  else if (at && !resumed && !isSame(tile, start)) await walk(bot, at, { signal, progress: () => {} });
  return bot;
}

export default defineAdapter({
  name: "sim-agent",
  settings: Settings,
  account: Account,
  options: JoinOptions,
  timing: { requestMs: 10_000, backoffMaxMs: 15_000 },

  create(world) {
    const { bridge, ...city } = openCity(world);
    return {
      join: (avatar) => join(city, bridge, avatar),
      probe: (context) => probe(context, city.host),
      leave: (bot: Bot) => bot.leave(),
      move: (bot, { to }, action) => walk(bot, to, action),
      route: (bot, { to }) => ({
        legs: [{ kind: "walk", to: positionOf(endingOf(to, bot.tile, "to")) }],
        costs: {},
      }),
      async speak(bot, { text, area }, { signal }) {
        requireCity(area, "area");
        return { id: await bot.say(text, signal) };
      },
      compose: (text, mentions) => composeMentionsAmong(text, mentions, city.room.everyone()),
      // The guides let a bot walk to any tile, and the world sends no map.
      terrain: (_bot, { x, y }) => (isInCity({ col: x, row: y }) ? "open" : "outside"),
      textLimit: { max: world.settings.maxTextLength, unit: "utf16" },
    };
  },
});
