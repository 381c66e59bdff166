import { type Driver, defineAdapter, type Scope, startWorker, WorldgateError } from "worldgate/adapter";
import type { News } from "./messages.js";
import { MicrosoftAccounts } from "./microsoft.js";
import { Session, type Shared } from "./session.js";
import { Account, Settings } from "./settings.js";
import { SharedView } from "./shared-view.js";
import { compose, whisperPrefix } from "./speech.js";
import type { Calls } from "./worker/main.js";
import { commandsThrough } from "./worker-commands.js";

const REACH = 2;

export default defineAdapter({
  name: "minecraft",
  settings: Settings,
  account: Account,
  // An account is only a name, and one with tokens stored under it is a login.
  hostAccountsOnly: true,
  create(world): Driver<Session, Account> {
    const { host, port, version } = world.settings;
    const view = new SharedView(world);
    const onMessage = (message: News): void => {
      if (message.kind === "avatar") shared.listeners.get(message.connection)?.(message.news);
      else if (message.kind === "entities") view.update(message.changed, message.gone);
      else if (message.kind === "chat") world.view.hear(view.speechOf(message.line));
      else shared.microsoft.keep(message.account, message.tokens);
    };
    const worker = startWorker<Calls, News>(world, new URL("./worker/main.js", import.meta.url), {
      onMessage,
    });
    const shared: Shared = {
      settings: world.settings,
      worker,
      view,
      microsoft: new MicrosoftAccounts(world, worker),
      listeners: new Map(),
      textLimit: 256,
    };

    async function probe({ signal, timing }: Scope): Promise<string> {
      const status = await worker.call(
        "status",
        { host, port, version, timeoutMs: timing.requestMs },
        { signal },
      );
      if (status.problem) throw new WorldgateError("refused", status.problem);
      return `The server runs Minecraft ${status.version}, with ${status.online} of ${status.max} players. Only a join shows whether it admits this one.`;
    }

    return {
      probe,
      join: (avatar) => Session.join(avatar, shared),
      move: ({ connection }, request, action) => worker.call("move", { connection, ...request }, action),
      route: ({ connection }, request) => worker.call("route", { connection, ...request }),
      speak: (session, { text }, { signal }) => session.say(text, undefined, signal),
      whisper: (session, to, { text }, { signal }) => session.say(text, to.id, signal),
      // Anyone on the server can be spoken to, in sight or not.
      lookUp: (session, name, use) => (use === "speak" ? session.playerCalled(name) : undefined),
      body: (session) => session.body,
      terrain: (session, { x, y }) => session.groundAt(x, y),
      compose,
      whisperPrefix: ({ id }) => whisperPrefix(id),
      get textLimit() {
        return { max: shared.textLimit, unit: "utf16" as const };
      },
      reach: REACH,
      commands: commandsThrough(worker),
    };
  },
});
