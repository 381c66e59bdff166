import type { AdapterWorker, Command, Commands } from "worldgate/adapter";
import { COMMANDS, type CommandName } from "./commands.js";
import type { Session } from "./session.js";
import type { Calls } from "./worker/main.js";

/** The commands as the driver offers them, each running in the worker. */
export function commandsThrough(worker: AdapterWorker<Calls>): Commands<Session> {
  const entries = Object.entries(COMMANDS).map(([name, command]): [string, Command<Session>] => [
    name,
    {
      ...command,
      journey: !("readOnly" in command),
      run: ({ connection }, input, action) =>
        worker.call("command", { connection, name: name as CommandName, input }, action),
    },
  ]);
  return Object.fromEntries(entries);
}
