import { Command, InvalidArgumentError, Option } from "commander";
import { SetupError } from "../common/setup-error.js";
import { VERSION } from "../common/version.js";
import { explainFullDisk } from "../store/full-disk.js";
import { connectionOptions } from "./connection.js";
import type { DoctorFlags } from "./doctor.js";
import type { McpFlags } from "./mcp.js";
import type { MigrateFlags } from "./migrate.js";
import type { NewAdapterFlags } from "./new-adapter.js";
import { addRemoteCommands } from "./remote/commands.js";
import type { ServeFlags } from "./start.js";

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("It must be a number from 0 to 65535.");
}

function parseSeconds(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text) && Number(text) <= 3600) return Number(text);
  throw new InvalidArgumentError("It must be a number from 0 to 3600.");
}

const print = (text: string): void => void process.stdout.write(`${text}\n`);
const configOption = (): Option =>
  new Option("-c, --config <file>", "YAML or JSON config (default: worldgate.yaml)");

function addHostCommands(program: Command): void {
  program
    .command("serve", { isDefault: true })
    .description("run the gateway; without a config, the sandbox")
    .addOption(configOption())
    .option("--host <host>", "address to listen on (default: 127.0.0.1)")
    .option("--port <port>", "port to listen on (default: 8787)", parsePort)
    .option("--data <dir>", "data folder (default: .worldgate)")
    .addOption(new Option("--sandbox", "run the sandbox even if there is a config here").conflicts("config"))
    .action(async (flags: ServeFlags) => {
      await (await import("./serve.js")).serve(flags);
      // An adapter may have left a timer or a socket behind.
      process.exit(0);
    });

  program
    .command("init")
    .description("write a config file to start from")
    .addOption(configOption())
    .action(async ({ config }: ServeFlags) => print((await import("./setup.js")).init(config)));

  program
    .command("check")
    .description("check the config without starting anything")
    .addOption(configOption())
    .action(async ({ config }: ServeFlags) => print(await (await import("./setup.js")).check(config)));

  program
    .command("doctor")
    .description("try the configured worlds and accounts, and say what to do about each failure")
    .argument("[world]", "only this world")
    .addOption(configOption())
    .option("--data <dir>", "data folder (default: .worldgate)")
    .addOption(new Option("--sandbox", "try the simulated worlds instead").conflicts("config"))
    .option("--act", "also join, move, say one line and leave")
    .option("--agent <id>", "use only this agent's account")
    .option("--seconds <n>", "how long to read each world", parseSeconds, 10)
    .option("--record <file>", "keep the traffic, with secrets removed and speech masked")
    .action(async (world: string | undefined, flags: DoctorFlags) => {
      const healthy = await (await import("./doctor.js")).doctor(world, flags);
      // An adapter may have left a timer or a socket behind.
      process.stdout.write("", () => process.exit(healthy ? 0 : 1));
    });
}

function addStoreCommands(program: Command): void {
  program
    .command("backup")
    .description("copy the store to a new file, also while the gateway runs")
    .argument("<file>", "the file to write")
    .addOption(configOption())
    .option("--data <dir>", "data folder (default: .worldgate)")
    .addOption(new Option("--sandbox", "copy the sandbox's store").conflicts("config"))
    .action(async (file: string, flags: ServeFlags) =>
      print(await (await import("./backup.js")).backup(file, flags)),
    );

  program
    .command("migrate")
    .description("copy a stopped gateway's SQLite store into Redis")
    .addOption(configOption())
    .option("--data <dir>", "data folder (default: .worldgate)")
    .option("--to <url>", "the Redis to copy into (default: the config's store)")
    .action(async (flags: MigrateFlags) => print(await (await import("./migrate.js")).migrate(flags)));
}

function addAdapterCommands(program: Command): void {
  program
    .command("new-adapter")
    .description("write a working adapter, with a fake world and a test, to start your own from")
    .argument("<name>", "the adapter's name, such as my-world")
    .option("--dir <dir>", "the folder to write (default: the name)")
    .option("--typescript", "write TypeScript, which loads without a build")
    .action(async (name: string, flags: NewAdapterFlags) =>
      print((await import("./new-adapter.js")).newAdapter(name, flags)),
    );

  program
    .command("link")
    .description("let an adapter's folder import this Worldgate, without installing it")
    .argument("[dir]", "the folder (default: this one)")
    .action(async (dir: string | undefined) => print((await import("./link.js")).link(dir)));
}

function addMcpCommand(program: Command): void {
  const mcp = program
    .command("mcp")
    .description("serve MCP on stdio, for a gateway that is running")
    .addOption(
      new Option("--results <form>", "whether results have structured content beside their text")
        .choices(["structured", "text"])
        .default("structured"),
    )
    .action(async (flags: McpFlags) => (await import("./mcp.js")).serveMcp(flags));
  for (const option of connectionOptions()) mcp.addOption(option);
}

/** Each command loads its own code, so that `--help` and a typing mistake answer at once. */
export function createProgram(): Command {
  const program = new Command("worldgate")
    .description("Gives LLM agents and bots a body in many virtual worlds through one API")
    .version(VERSION)
    .showHelpAfterError('Run "worldgate --help" for the commands.');
  addHostCommands(program);
  addStoreCommands(program);
  addAdapterCommands(program);
  addRemoteCommands(program);
  addMcpCommand(program);
  return program;
}

/** Runs a command line. A problem that the user can put right is printed, and gives false. */
export async function runCommand(args: string[]): Promise<boolean> {
  try {
    await createProgram().parseAsync(args, { from: "user" });
    return true;
  } catch (error) {
    const problem = error instanceof SetupError ? error.message : explainFullDisk(error);
    if (problem === undefined) throw error;
    process.stderr.write(`${problem}\n`);
    return false;
  }
}
