import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Action } from "../../model/action.js";
import type { CommandInfo } from "../../model/verbs.js";
import { listUpTo, path } from "../api.js";
import { useSession } from "../shell/session.js";
import { ONCE, useLoad } from "../ui/load.js";
import { Empty, Json, Problem, Search, Status } from "../ui/parts.js";
import { SchemaForm } from "../ui/schema-form.js";
import type { WorldController } from "./controller.js";

const MAX_COMMANDS = 1000;

function Command({ controller, command }: { controller: WorldController; command: CommandInfo }): VNode {
  const [open, setOpen] = useState(false);
  const [done, setDone] = useState<Action>();
  const obstacle = controller.obstacle("commands");
  const run = async (input: unknown): Promise<void> => {
    setDone(undefined);
    setDone(await controller.act(path`commands/${command.name}`, input));
  };
  return (
    <details class="command" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <code>{command.name}</code> {command.readOnly && <span class="badge">read-only</span>}
        <small>{command.description}</small>
      </summary>
      {open &&
        (obstacle ? (
          <p class="muted">{obstacle}</p>
        ) : (
          <SchemaForm schema={command.schema} verb="Run" submit={run} />
        ))}
      <div role="status">
        {done && <Status status={done.status} />}
        {done?.result && <Json value={done.result} />}
      </div>
    </details>
  );
}

export function CommandsPanel({ controller }: { controller: WorldController }): VNode {
  const { client, me } = useSession();
  const [search, setSearch] = useState("");
  const route = path`/v1/worlds/${controller.world.id}/commands`;
  const { value: commands, error } = useLoad(
    (signal) => listUpTo<CommandInfo>(MAX_COMMANDS, client(me?.id), route, signal),
    [controller.avatar?.status],
    ONCE,
  );
  const wanted = search.trim().toLowerCase();
  const found = commands?.filter(({ name, description }) =>
    `${name} ${description}`.toLowerCase().includes(wanted),
  );
  return (
    <>
      <Search label="Search commands" value={search} onChange={setSearch} />
      <Problem error={error} />
      <div class="scroll">
        {found?.length === 0 && (
          <Empty icon="search" title={wanted ? "Nothing matches" : "No commands"}>
            {controller.obstacle("commands")}
          </Empty>
        )}
        {found?.map((command) => (
          <Command key={command.name} controller={controller} command={command} />
        ))}
      </div>
    </>
  );
}
