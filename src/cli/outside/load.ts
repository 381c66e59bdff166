import { existsSync } from "node:fs";
import { register } from "node:module";
import { pathToFileURL } from "node:url";
import { z } from "zod";
import type { Adapter } from "../../adapter/define.js";
import { isRecord } from "../../model/input.js";
import { adviseBuild, explainImportFailure } from "./advice.js";
import { contain } from "./containment.js";
import { entryOf, tryResolve } from "./locate.js";

let kitHookAdded = false;

function isAdapter(value: unknown): value is Adapter {
  return (
    isRecord(value) &&
    typeof value.name === "string" &&
    typeof value.create === "function" &&
    value.settings instanceof z.ZodType
  );
}

function requireLoadable(file: string): void {
  if (!existsSync(file)) {
    const advice = adviseBuild(file) ?? "Build the package, or correct the path in its package.json";
    throw new Error(`is not built: ${file} is missing. ${advice}`);
  }
  if (/\.(cts|tsx)$/.test(file))
    throw new Error("is not a .ts or .mts file. Rename it, or compile it with tsc and name the output");
}

/** Hooks cost a thread and slow every import, so each is added only for an adapter that needs it. */
async function addHooks(url: string): Promise<void> {
  if (!kitHookAdded && !tryResolve("worldgate/adapter", url)) {
    register("./kit-hooks.js", import.meta.url);
    kitHookAdded = true;
  }
  if (/\.m?ts$/.test(url)) await import("../../common/register-typescript.js");
}

/** Imports an outside adapter's file or folder. What it throws completes the sentence "worlds.x.adapter …". */
export async function importAdapter(path: string): Promise<Adapter> {
  const file = entryOf(path);
  requireLoadable(file);
  const url = pathToFileURL(file).href;
  await addHooks(url);
  const loaded: { default?: unknown } = await import(url).catch((error: unknown) => {
    throw new Error(`failed to load: ${explainImportFailure(error, file)}`);
  });
  if (isAdapter(loaded.default)) return contain(loaded.default, url);
  throw new Error("must have defineAdapter({name, settings, create}) as its default export");
}
