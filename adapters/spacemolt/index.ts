import { composeMentionsAmong, type Driver, defineAdapter } from "worldgate/adapter";
import { Atlas } from "./atlas.js";
import { bodyOf } from "./body.js";
import { findDestination } from "./destinations.js";
import { Discovery } from "./discovery.js";
import { Joiner } from "./join.js";
import { travel } from "./journey.js";
import { offerOf } from "./offers.js";
import type { Pilot } from "./pilot.js";
import { describePlan, planJourney } from "./plan.js";
import { probe } from "./probe.js";
import { Account, Settings } from "./settings.js";
import { CHANNELS, findListener, speak, whisper } from "./speech.js";

export default defineAdapter({
  name: "spacemolt",
  settings: Settings,
  account: Account,

  create(world): Driver<Pilot, Account, undefined> {
    const atlas = new Atlas(world);
    const joiner = new Joiner(world, atlas);
    const discovery = new Discovery(world);
    return {
      async join(avatar) {
        const pilot = await joiner.join(avatar);
        // A ship can fly without the chart, so joining does not wait for it.
        atlas
          .chart(pilot)
          .then(() => pilot.showArea())
          .catch((error: unknown) => avatar.log.debug("the galaxy was not charted", { error }));
        return pilot;
      },
      probe: (context) => probe(context, world.settings.url, discovery),
      leave: (pilot) => pilot.connection.logOut(),
      move: (pilot, request, action) => travel(pilot, atlas, request, action),
      route: async (pilot, { to }) => describePlan(pilot, await planJourney(pilot, atlas, to)),
      speak: (pilot, utterance, { signal }) => speak(pilot, utterance, signal),
      whisper: (pilot, to, utterance, { signal }) => whisper(pilot, to, utterance, signal),
      whisperPrefix: () => "",
      compose: (text, mentions, { session }) =>
        composeMentionsAmong(text, mentions, session.avatar.view.all()),
      lookUp: (pilot, reference, use) =>
        use === "move" ? findDestination(pilot, atlas, reference) : findListener(pilot, reference),
      body: ({ state, battle, feed }) =>
        bodyOf(state.sections, { in_battle: battle.ongoing, unknown_signature: feed.unknownSignature }),
      textOf: offerOf,
      // Places can lie within one AU of each other, and nothing works from one to the next.
      reach: 0,
      discoverCommands: (pilot) => discovery.list(pilot),
      // The game does not say whether it counts bytes or characters, and bytes are safe either way.
      textLimit: { max: 500, unit: "bytes" },
      channels: CHANNELS,
    };
  },
});
