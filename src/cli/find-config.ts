import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { type AdapterLoader, type Config, parseConfig } from "../config/config.js";
import { type Environment, withDotEnv } from "../config/environment.js";
import { readTextFile } from "../config/text-file.js";
import { loadAdapter } from "./adapters.js";

export const DEFAULT_CONFIG_FILE = "worldgate.yaml";

/** The file that was asked for, or one in the current folder. Without any, the sandbox runs. */
export function findConfigFile(asked: string | undefined): string | undefined {
  return asked ?? [DEFAULT_CONFIG_FILE, "worldgate.yml", "worldgate.json"].find((file) => existsSync(file));
}

/** The config file that `serve` uses with these flags. Undefined when the sandbox is to run. */
export function configFileFor({
  sandbox,
  config,
}: {
  sandbox?: boolean;
  config?: string;
}): string | undefined {
  return sandbox ? undefined : findConfigFile(config);
}

export function environmentFor(file: string | undefined): Environment {
  return withDotEnv(process.env, [dirname(file ?? "."), "."]);
}

export async function loadConfig(
  file: string,
  env: Environment,
  load: AdapterLoader = loadAdapter,
): Promise<Config> {
  return parseConfig(readTextFile(file), file, env, load);
}
