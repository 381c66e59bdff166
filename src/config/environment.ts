import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { readTextFile } from "./text-file.js";

export type Environment = Record<string, string | undefined>;

const VARIABLE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** A line's indentation, and then any assignment of a quoted value, whose own lines must stay as they are. */
const INDENTED = /^[ \t]*([^#=\n]+= *(?:"[^"]*"|'[^']*'|`[^`]*`))?/gm;

/** Node 20 loses the variable after an indented comment or a line of spaces, so indentation is removed first. */
const readDotEnv = (file: string): Environment => parseEnv(readTextFile(file).replace(INDENTED, "$1"));

/** On Windows a variable's name has no case. `process.env` knows that, but a copy of it does not. */
function ignoringCase(layers: Environment[]): Environment {
  const entries = layers.flatMap((layer) => Object.entries(layer));
  const upper: Environment = Object.fromEntries(entries.map(([name, value]) => [name.toUpperCase(), value]));
  return new Proxy(upper, { get: (target, name) => target[String(name).toUpperCase()] });
}

/** Merges the environment with these folders' `.env` files. The environment wins, and then earlier folders. */
export function withDotEnv(env: Environment, folders: string[]): Environment {
  const files = folders.map((folder) => join(folder, ".env")).filter((file) => existsSync(file));
  const layers = [...files.toReversed().map(readDotEnv), env];
  return process.platform === "win32" ? ignoringCase(layers) : Object.assign({}, ...layers);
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
