import { constants, copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { SetupError } from "../common/setup-error.js";
import type { Config } from "../config/config.js";
import { messageOf } from "../model/errors.js";
import { describeRedis } from "../store/redis/address.js";
import { DEFAULT_CONFIG_FILE, environmentFor, findConfigFile, loadConfig } from "./find-config.js";

export const PACKAGE_ROOT: string = dirname(createRequire(import.meta.url).resolve("worldgate/package.json"));

/** A command as this user would type it: a clone has no `worldgate` on the PATH. */
export function commandLine(args: string): string {
  const { npm_package_name: project, npm_lifecycle_event: script } = process.env;
  // In PowerShell, "npm" is a script that loses the "--" and with it every flag.
  const npm = process.platform === "win32" ? "npm.cmd" : "npm";
  return `${project === "worldgate" && script === "start" ? `${npm} start --` : "worldgate"} ${args}`;
}

/** Writes a starting config, and a `.env` for its secrets unless there is one. Overwrites nothing. */
export function init(file: string = DEFAULT_CONFIG_FILE): string {
  if (existsSync(file))
    throw new SetupError(`${file} exists already. Edit it, or name another with --config.`);
  const envFile = join(dirname(file), ".env");
  const template = file.endsWith(".json") ? "worldgate.json" : "worldgate.yaml";
  const hadEnv = existsSync(envFile);
  try {
    mkdirSync(dirname(file), { recursive: true });
    copyFileSync(join(PACKAGE_ROOT, "config", template), file, constants.COPYFILE_EXCL);
    if (!hadEnv)
      writeFileSync(envFile, readFileSync(join(PACKAGE_ROOT, "config", "env.example")), { mode: 0o600 });
  } catch (error) {
    throw new SetupError(`Cannot write ${file} (${messageOf(error)}).`);
  }
  const next = commandLine(file === DEFAULT_CONFIG_FILE ? "check" : `check --config ${file}`);
  return `Wrote ${file}${hadEnv ? "" : ` and ${envFile}`}. Put your world's address in ${file} and its secrets in ${envFile}, then run "${next}".`;
}

export function describeStore({ store, data }: Config): string {
  return store === undefined ? `SQLite in ${data}` : describeRedis(store);
}

export function requireConfigFile(asked: string | undefined): string {
  const file = findConfigFile(asked);
  if (file) return file;
  throw new SetupError(
    `There is no ${DEFAULT_CONFIG_FILE} here. Run "${commandLine("init")}", or use --config.`,
  );
}

/** Reads the config as `serve` would, without opening the store or contacting any world. */
export async function check(asked: string | undefined): Promise<string> {
  const file = requireConfigFile(asked);
  const config = await loadConfig(file, environmentFor(file));
  const { worlds, host, port } = config;
  const lines = worlds.map(({ id, adapter }) => `  ${id}: ${adapter.name}`);
  return [
    `${file} is valid. It serves ${worlds.length} world(s) on ${host}:${port}.`,
    ...lines,
    `Store: ${describeStore(config)}`,
  ].join("\n");
}
