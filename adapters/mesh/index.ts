import {
  type Commands,
  createHttp,
  type Driver,
  defineAdapter,
  poll,
  WorldgateError,
} from "worldgate/adapter";
import { commandsFor } from "./commands.js";
import type { Session } from "./connection.js";
import { type Dialect, detectDialect } from "./dialect.js";
import { Joiner } from "./join.js";
import { move } from "./move.js";
import { probe } from "./probe.js";
import { Account, Settings } from "./settings.js";
import { compose, edit, findAbsent, remove, speak, whisper } from "./speech.js";

type MeshDriver = Driver<Session, Account, undefined>;

const replace: MeshDriver["edit"] = (session, id, { text }, { signal }) => edit(session, id, text, signal);
const deleteSpeech: MeshDriver["delete"] = (session, id, { signal }) => remove(session, id, signal);

export default defineAdapter({
  name: "mesh",
  settings: Settings,
  account: Account,

  create(world): MeshDriver {
    const { url, healthMs, maxTextLength } = world.settings;
    const http = createHttp(world, url);
    const joiner = new Joiner(world.settings);
    let dialect: Dialect | undefined;
    let commands: Commands<Session> = {};

    poll(world, {
      everyMs: healthMs,
      async run() {
        const found = await detectDialect(http);
        if (found === dialect) return;
        if (dialect) return world.crash(new Error("Another kind of Mesh server now answers at this address"));
        dialect = found;
        commands = commandsFor(found, maxTextLength);
      },
    });

    const requireDialect = (): Dialect => {
      if (dialect) return dialect;
      throw new WorldgateError("world_offline", "The world has not answered yet. Try again shortly.");
    };

    return {
      join: (avatar) => joiner.join(avatar, requireDialect()),
      probe: (context) => probe(context, world.settings, requireDialect()),
      move: (session, { to }, { signal }) => move(session, to, signal),
      speak: (session, utterance, { signal }) => speak(session, utterance, signal),
      whisper: (session, to, utterance, { signal }) => whisper(session, to, utterance, signal),
      whisperPrefix: () => "",
      compose: (text, mentions, { session }) => compose(session, text, mentions),
      lookUp: (session, reference, use) => (use === "speak" ? findAbsent(session, reference) : undefined),
      // The gateway asks only if the avatar has coordinates, and this world has no known obstacles.
      terrain: () => "open",
      textLimit: { max: maxTextLength, unit: "codepoints" },
      lineBreaks: true,
      // What the world can do is known only once its health reply has named the dialect.
      get edit() {
        return dialect?.name === "go" ? replace : undefined;
      },
      get delete() {
        return dialect?.name === "go" ? deleteSpeech : undefined;
      },
      get threads() {
        return dialect?.name === "go";
      },
      get commands() {
        return commands;
      },
    };
  },
});
