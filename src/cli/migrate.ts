import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { SetupError } from "../common/setup-error.js";
import { ConfigFile } from "../config/schema.js";
import { ADMIN_KEY_FILE, SECRET_FILE } from "../gateway/keys.js";
import { messageOf } from "../model/errors.js";
import { describeRedis } from "../store/redis/address.js";
import { copyIntoRedis } from "../store/redis/copy.js";
import { STORE_FILE } from "../store/sqlite/index.js";
import { openSqliteSnapshot } from "../store/sqlite/snapshot.js";
import { environmentFor, findConfigFile, loadConfig } from "./find-config.js";

export interface MigrateFlags {
  config?: string;
  data?: string;
  to?: string;
}

const warn = (warning: string): void => void process.stderr.write(`Redis could lose data: ${warning}.\n`);

/** Copies the SQLite store into Redis, and says what the nodes need to open it there. */
export async function migrate(flags: MigrateFlags): Promise<string> {
  const file = findConfigFile(flags.config);
  const env = environmentFor(file);
  const config = file === undefined ? ConfigFile.parse({}) : await loadConfig(file, env);
  const url = flags.to ?? config.store;
  if (url === undefined)
    throw new SetupError('Name the Redis to copy into, with "store" in the config or with --to.');
  const target = describeRedis(url);
  const data = resolve(flags.data ?? config.data);
  const source = join(data, STORE_FILE);
  if (!existsSync(source))
    throw new SetupError(`There is no ${source}. Give the --config or --data that the gateway ran with.`);

  const snapshot = openSqliteSnapshot(source);
  try {
    await copyIntoRedis(snapshot, url, warn);
  } catch (error) {
    if (error instanceof SetupError) throw error;
    throw new SetupError(`The copy is not complete (${messageOf(error)}). Put that right, and run it again.`);
  } finally {
    snapshot.close();
  }
  const records = [...snapshot.recordCounts.values()].reduce((sum, count) => sum + count, 0);
  const need = (variable: string, keyFile: string): string =>
    `  ${variable}: ${env[variable] || !existsSync(join(data, keyFile)) ? "the value that the gateway ran with" : `the line in ${join(data, keyFile)}`}`;
  return [
    `Copied ${snapshot.eventCount} event(s) and ${records} record(s) to ${target}. ${source} is unchanged.`,
    'Start every node with that Redis as "store", and with:',
    need("WORLDGATE_SECRET", SECRET_FILE),
    need("WORLDGATE_ADMIN_KEY", ADMIN_KEY_FILE),
  ].join("\n");
}
