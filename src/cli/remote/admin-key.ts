import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { SetupError } from "../../common/setup-error.js";
import type { Environment } from "../../config/environment.js";
import { ConfigFile } from "../../config/schema.js";
import { ConfigSource } from "../../config/source.js";
import { readTextFile } from "../../config/text-file.js";
import { ADMIN_KEY_FILE } from "../../gateway/keys.js";
import { environmentFor, findConfigFile } from "../find-config.js";

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** Reads only `data`, so that a world's missing variable or adapter does not stand in the way. */
function dataFolder(file: string | undefined, env: Environment): string {
  const written = file === undefined ? {} : new ConfigSource(readTextFile(file), file, env).value;
  const { data } = ConfigFile.pick({ data: true }).strip().safeParse(written).data ?? ConfigFile.parse({});
  return resolve(dirname(file ?? "."), data);
}

/** Finds the admin key where `serve` would. A key read from a file is sent only to a loopback URL. */
export function findAdminKey(url: string, data: string | undefined): string {
  const exported = process.env.WORLDGATE_ADMIN_KEY?.trim();
  if (exported) return exported;
  if (!LOOPBACK.test(URL.canParse(url) ? new URL(url).hostname : "")) {
    throw new SetupError(
      "Give a key with --key or WORLDGATE_KEY. A stored admin key goes only to a loopback --url, such as http://127.0.0.1:8787.",
    );
  }
  const config = findConfigFile(undefined);
  const env = environmentFor(config);
  const inDotEnv = env.WORLDGATE_ADMIN_KEY?.trim();
  if (inDotEnv) return inDotEnv;
  const file = join(data ?? dataFolder(config, env), ADMIN_KEY_FILE);
  if (existsSync(file)) return readTextFile(file).trim();
  throw new SetupError(
    `There is no ${file}. Give a key with --key or WORLDGATE_KEY, or the gateway's data folder with --data.`,
  );
}
