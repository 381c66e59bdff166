import { existsSync, statSync } from "node:fs";
import { createRequire, register } from "node:module";
import { isAbsolute, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { resolve as resolveImport } from "import-meta-resolve";
import { z } from "zod";
import type { Adapter } from "../../adapter/define.js";
import { within } from "../../common/waiting.js";
import { messageOf } from "../../model/errors.js";
import { isRecord } from "../../model/input.js";
import { contain } from "./containment.js";

const IMPORT_TIMEOUT_MS = 5000;

let kitIsLent = false;

function tryResolve(specifier: string, parentUrl: string): string | undefined {
  try {
    return resolveImport(specifier, parentUrl);
  } catch {
    return undefined;
  }
}

export const isPath = (name: string): boolean =>
  name.startsWith(".") || isAbsolute(name) || /\.[cm]?[jt]s$/.test(name);

/** The module that a path or a package name stands for, seen from the config's folder. */
export function locate(name: string, folder: string): string | undefined {
  const path = resolve(folder, name);
  if (isPath(name) && existsSync(path)) {
    if (!statSync(path).isDirectory()) return pathToFileURL(path).href;
    return pathToFileURL(createRequire(import.meta.url).resolve(path)).href;
  }
  if (name.startsWith(".") || isAbsolute(name) || name.includes(":")) return undefined;
  const parents = [folder, process.cwd()].map((base) => pathToFileURL(join(base, "/")).href);
  return [...parents, import.meta.url]
    .map((parent) => tryResolve(name, parent))
    .find((url) => url?.startsWith("file:"));
}

function isAdapter(value: unknown): value is Adapter {
  return (
    isRecord(value) &&
    typeof value.name === "string" &&
    typeof value.create === "function" &&
    value.settings instanceof z.ZodType
  );
}

/** Imports an outside adapter. What it throws completes the sentence "worlds.x.adapter …". */
export async function importAdapter(url: string): Promise<Adapter> {
  if (!kitIsLent && !tryResolve("worldgate/adapter", url)) {
    register("./kit-hooks.js", import.meta.url);
    kitIsLent = true;
  }
  const loaded = await within<{ default?: unknown }>(IMPORT_TIMEOUT_MS, import(url)).catch(
    (error: unknown) => {
      throw new Error(`failed to load: ${messageOf(error).split("\n")[0]}`);
    },
  );
  if (!loaded) throw new Error(`did not finish loading within ${IMPORT_TIMEOUT_MS} ms`);
  if (isAdapter(loaded.default)) return contain(loaded.default, url);
  throw new Error("must have defineAdapter({name, settings, create}) as its default export");
}
