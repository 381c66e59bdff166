import { type Command, Option } from "commander";
import { connectionOptions } from "../connection.js";
import type {
  CreateFlags,
  JoinFlags,
  ListenFlags,
  LookFlags,
  MoveFlags,
  PlanFlags,
  RemoteFlags,
  SpeakFlags,
  TailFlags,
} from "./flags.js";

const GROUP = "Commands for a running gateway:";
const COMMON = "Common options:";

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];
const listed = (value: string, earlier: string[] = []): string[] => [...earlier, ...value.split(",")];

function withConnectionOptions(command: Command): Command {
  const options = [
    ...connectionOptions(),
    new Option("--data <dir>", "without a key: the folder that holds admin.key (default: .worldgate)"),
    new Option("--json", "print JSON"),
  ];
  for (const option of options) command.addOption(option.helpGroup(COMMON));
  return command;
}

function addAgentCommands(program: Command): void {
  const load = (): Promise<typeof import("./agents.js")> => import("./agents.js");
  const agents = program
    .command("agents")
    .helpGroup(GROUP)
    .description("list, create, rotate or delete agents");
  withConnectionOptions(agents.command("list", { isDefault: true }))
    .description("list the agents")
    .action(async (flags: RemoteFlags) => (await load()).listAgents(flags));
  withConnectionOptions(agents.command("create <id>"))
    .description("create an agent, and show its key once")
    .option("--name <name>", "its display name")
    .option("--worlds <ids>", "the only worlds that it may enter, comma-separated", listed)
    .action(async (id: string, flags: CreateFlags) => (await load()).createAgent(id, flags));
  withConnectionOptions(agents.command("rotate <id>"))
    .description("replace an agent's key, and disable its webhooks")
    .action(async (id: string, flags: RemoteFlags) => (await load()).rotateKey(id, flags));
  withConnectionOptions(agents.command("delete <id>"))
    .description("delete an agent with its avatars, actions, webhooks and credentials")
    .action(async (id: string, flags: RemoteFlags) => (await load()).deleteAgent(id, flags));
}

/** Adds the commands that talk to a running gateway. Each loads its code only when it runs. */
export function addRemoteCommands(program: Command): void {
  const verbs = (): Promise<typeof import("./verbs.js")> => import("./verbs.js");
  const worlds = (): Promise<typeof import("./worlds.js")> => import("./worlds.js");
  const self = (): Promise<typeof import("./self.js")> => import("./self.js");
  const command = (usage: string, description: string): Command =>
    withConnectionOptions(program.command(usage))
      .helpGroup(GROUP)
      .description(description)
      .addOption(new Option("--agent <id>", "with the admin key: the agent to act as").helpGroup(COMMON));

  addAgentCommands(program);
  withConnectionOptions(program.command("reload"))
    .helpGroup(GROUP)
    .description("have every node read its config again, and show any problems")
    .action(async (flags: RemoteFlags) => (await import("./reload.js")).reload(flags));
  command("worlds", "list the worlds with their status").action(async (flags: RemoteFlags) =>
    (await worlds()).listWorlds(flags),
  );
  command("me", "show where the agent is, what it is doing and what waits for it").action(
    async (flags: RemoteFlags) => (await self()).me(flags),
  );
  command("join <world>", "get a body in a world")
    .option("--name <name>", "the avatar's name (default: the agent's)")
    .option("--at <target>", "where to start: x,y, x,y,z or an entity")
    .option("--area <area>", "the area to start in")
    .option("--watch <distance>", "get a notice when someone comes this near; 0 ends it")
    .action(async (world: string, flags: JoinFlags) => (await verbs()).join(world, flags));
  command("leave <world>", "remove or release the body").action(async (world: string, flags: RemoteFlags) =>
    (await verbs()).leave(world, flags),
  );
  command("look <world>", "see who and what is near")
    .option("--radius <distance>", "how far to look (default: the whole area)")
    .option("--limit <count>", "how many entities to show")
    .option("--kind <kinds>", "of person, bot, npc, object, place and zone, comma-separated", listed)
    .option("--type <type>", "only what the world calls this")
    .option("--entity <entity>", "only this id or name, in full")
    .action(async (world: string, flags: LookFlags) => (await worlds()).look(world, flags));
  command("move <world> [target...]", "go to x,y or x,y,z, to an entity by id or name, or to an --area")
    .option("--area <area>", "the area to go to, or the one that x,y is in")
    .option("--dry-run", "only show the route")
    .option("--spend", "allow tolls to be paid")
    .option("--follow", "keep beside the entity until it is gone, or the agent does something else")
    .action(async (world: string, target: string[], flags: MoveFlags) =>
      (await verbs()).move(world, target.join(" "), flags),
    );
  command("speak <world> <text...>", "say something")
    .option("--to <entity>", "whisper to this id or name")
    .option("--mention <entity>", "ping this id or name; repeat it for several", repeated)
    .option("--area <area>", "the area to speak in")
    .option("--channel <channel>", "the channel to speak on")
    .option("--reply-to <id>", "the speech that this answers")
    .option("--replaces <id>", "your own earlier speech, to edit it")
    .action(async (world: string, text: string[], flags: SpeakFlags) =>
      (await verbs()).speak(world, text.join(" "), flags),
    );
  command("plan <world> [steps]", "run a JSON list of moves, speech and commands as one action")
    .option("--file <file>", "read the steps from this file (default: the argument, or standard input)")
    .option("--interruptible", "stop between steps for speech to the agent, or a notice")
    .action(async (world: string, steps: string | undefined, flags: PlanFlags) =>
      (await import("./plan.js")).plan(world, steps, flags),
    );
  command("cancel <action>", "stop an action, such as a plan or following someone").action(
    async (id: string, flags: RemoteFlags) => (await verbs()).cancel(id, flags),
  );
  command("listen", "show the speech, notices and outcomes that the agent has not been given yet")
    .option("--wait <seconds>", "how long to wait if there are none (default: 0)")
    .action(async (flags: ListenFlags) => (await self()).listen(flags));
  command("tail", "print events as they happen")
    .option("--after <cursor>", 'an event id, a cursor from look, or "start" (default: from now on)')
    .option("--worlds <ids>", "only these worlds, comma-separated", listed)
    .option("--types <types>", "only these types or families, such as speech.*, comma-separated", listed)
    .option("--addressed", "only whispers to the agent and mentions of it")
    .option("--own", "the agent's own speech too")
    .option("--match <pattern>", "only speech that matches this RE2 pattern")
    .action(async (flags: TailFlags) => (await import("./tail.js")).tail(flags));
}
