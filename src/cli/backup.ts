import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseDocument } from "yaml";
import { SetupError } from "../common/setup-error.js";
import { ConfigFile } from "../config/schema.js";
import { readTextFile } from "../config/text-file.js";
import { SECRET_FILE } from "../gateway/keys.js";
import { backUpSqliteStore } from "../store/sqlite/backup.js";
import { STORE_FILE } from "../store/sqlite/index.js";
import { configFileFor, environmentFor, loadConfig } from "./find-config.js";
import { SANDBOX_STORE_FILE } from "./sandbox.js";
import type { ServeFlags } from "./start.js";

async function dataFolderOf(file: string | undefined): Promise<string> {
  return (file === undefined ? ConfigFile.parse({}) : await loadConfig(file, environmentFor(file))).data;
}

/** Copies the store that `serve` uses with the same flags, and says what else a restore needs. */
export async function backup(target: string, flags: ServeFlags): Promise<string> {
  const file = configFileFor(flags);
  // Parse the YAML without filling in variables, since a scheduled job that gives --data may not have them.
  if (file !== undefined && parseDocument(readTextFile(file)).has("store")) {
    throw new SetupError(
      `${file} keeps the store in Redis, and this command copies only SQLite. ` +
        "Use Redis's own persistence: keep its append-only files, or take a snapshot with redis-cli --rdb.",
    );
  }
  const data = resolve(flags.data ?? (await dataFolderOf(file)));
  // A scheduled job may give only --data. Prefer the real store to the sandbox's if that folder has one.
  const real = !flags.sandbox && (file !== undefined || existsSync(join(data, STORE_FILE)));
  const name = real ? STORE_FILE : SANDBOX_STORE_FILE;
  const source = join(data, name);
  if (!existsSync(source)) {
    throw new SetupError(
      `There is no store in ${data}. Give the --config or --data that the gateway runs with.`,
    );
  }
  await backUpSqliteStore(source, resolve(target));
  return [
    `Backed up ${source} to ${target}.`,
    `It opens only with the secret, which is not in it: also keep WORLDGATE_SECRET, or ${join(data, SECRET_FILE)}.`,
    `To restore, copy it into an empty data folder as ${name}, and start with that secret.`,
  ].join("\n");
}
