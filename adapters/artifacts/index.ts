import { defineAdapter } from "worldgate/adapter";
import { Actor } from "./actor.js";
import { bodyOf } from "./body.js";
import { Character } from "./character.js";
import { actions } from "./commands/actions.js";
import { lookups } from "./commands/lookups.js";
import { reference } from "./commands/reference.js";
import { Game } from "./game.js";
import { lookUpContent } from "./goals.js";
import { Journey } from "./journey.js";
import { offerOf } from "./offers.js";
import { probe } from "./probe.js";
import { followRealtime } from "./realtime.js";
import { Account, Settings } from "./settings.js";
import { groundOf, playerEntity } from "./translate.js";

export default defineAdapter({
  name: "artifacts",
  settings: Settings,
  account: Account,

  create(world) {
    const game = new Game(world);
    const { realtimeUrl } = world.settings;
    return {
      async join(avatar) {
        const actor = new Actor(await Character.adopt(game, avatar));
        if (realtimeUrl) followRealtime(actor, realtimeUrl);
        return actor;
      },
      probe: (context) => probe(context, game),
      leave: async ({ character }: Actor) => world.view.put(playerEntity(character.sheet)),
      move: (actor, request, action) => new Journey(actor, request).run(action),
      route: (actor, request) => new Journey(actor, request).preview(),
      // Content comes first, so that nobody lures agents away by calling a character "bank".
      lookUp: ({ character }, name) =>
        name.startsWith("@") ? world.view.get(name.slice(1)) : lookUpContent(game, character.sheet, name),
      body: ({ character }) => bodyOf(character.sheet, character.cooldown.remainingMs > 0),
      terrain: (_actor, { area, x, y }) => groundOf(game.geography.atlas.at(area, x, y)),
      textOf: (entity) => offerOf(game.catalogue, entity),
      // Two characters can interact only on the same tile.
      reach: 0,
      commands: { ...actions, ...lookups, ...reference },
    };
  },
});
