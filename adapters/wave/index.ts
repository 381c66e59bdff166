import { defineAdapter } from "worldgate/adapter";
import { commandsFor } from "./commands.js";
import { Account, Settings } from "./config.js";
import { probe } from "./probe.js";
import { Robot } from "./robot.js";
import { edit, remove, speak } from "./speech.js";
import { composeText } from "./text.js";

export default defineAdapter({
  name: "wave",
  settings: Settings,
  account: Account,
  create: ({ settings }) => ({
    join: (avatar) => new Robot(avatar, settings).join(),
    probe: (context) => probe(context, settings),
    move: (robot: Robot, { to }) => robot.move(to),
    speak: (robot, utterance, { signal }) => speak(robot, utterance, signal),
    edit: (robot, id, utterance, { signal }) => edit(robot, id, utterance, signal),
    delete: (robot, id, { signal }) => remove(robot, id, signal),
    compose: (text, mentions, { session }) => composeText(text, mentions, session.avatar.view.all()),
    lineBreaks: true,
    threads: true,
    commands: commandsFor(settings.allowImportDeltas),
  }),
});
