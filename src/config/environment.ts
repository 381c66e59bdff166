import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { readTextFile } from "./text-file.js";

export type Environment = Record<string, string | undefined>;

const VARIABLE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** The environment over the `.env` files of these folders, of which earlier ones win. */
export function withDotEnv(env: Environment, folders: string[]): Environment {
  const files = folders.map((folder) => join(folder, ".env")).filter((file) => existsSync(file));
  return Object.assign({}, ...files.toReversed().map((file) => parseEnv(readTextFile(file))), env);
}

/** Fills in `${VAR}` and `${VAR:-default}`. `$${VAR}` stays as `${VAR}`. */
export function interpolate(text: string, env: Environment, onMissing: (name: string) => void): string {
  return text.replace(
    VARIABLE,
    (whole: string, escaped: string, name: string, fallback: string | undefined) => {
      if (escaped) return whole.slice(1);
      const value = env[name] || fallback;
      if (value === undefined) onMissing(name);
      return value ?? "";
    },
  );
}
