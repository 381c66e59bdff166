import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { BUNDLED } from "../../adapters/index.js";
import type { Adapter } from "../adapter/define.js";
import { within } from "../common/waiting.js";
import type { AdapterLoader } from "../config/config.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import { suggest } from "../model/nearest-word.js";
import { adviseBuild } from "./outside/advice.js";
import { importAdapter } from "./outside/load.js";
import { isPath, locate } from "./outside/locate.js";

/** How long `check` and `doctor` wait for an import. */
const IMPORT_TIMEOUT_MS = 60_000;
/** How long one import may keep a gateway's other worlds from starting. */
const START_DELAY_MS = 5000;

function requireLocation(name: string, folder: string): string {
  const path = locate(name, folder);
  if (path) return path;
  if (isPath(name)) {
    const file = resolve(folder, name);
    // Before a build, its whole output folder is missing.
    const build = !existsSync(dirname(file)) && adviseBuild(file);
    throw new Error(
      `names no file. A path is relative to ${folder}${build ? `. Not built yet? ${build}` : ""}`,
    );
  }
  throw new Error(
    `names no bundled adapter or installed package. ${suggest(name, Object.keys(BUNDLED), "adapters")} To add a package, run "npm install <package>" in ${folder}`,
  );
}

/** A bundled adapter by name, or an outside one by path or package name. */
export const loadAdapter: AdapterLoader = async (name, folder) => {
  const bundled = Object.hasOwn(BUNDLED, name) ? BUNDLED[name] : undefined;
  if (bundled) return (await bundled.load()).default;
  const adapter = await within(IMPORT_TIMEOUT_MS, importAdapter(requireLocation(name, folder)));
  if (adapter) return adapter;
  throw new Error(
    `did not finish loading within ${IMPORT_TIMEOUT_MS} ms. Move what it awaits at its top level into create()`,
  );
};

function placeholder(name: string, create: Adapter["create"]): Adapter {
  return { name, settings: z.unknown(), account: z.unknown(), create };
}

function broken(name: string, error: unknown): Adapter {
  return placeholder(name, () => {
    throw new WorldgateError("refused", `The adapter ${messageOf(error)}`);
  });
}

function stillLoading(name: string): Adapter {
  // Its name differs from the real adapter's, so that a reload sees a change and restarts the world.
  return placeholder(`${name} (loading)`, (world) => {
    const reason = 'The adapter is still loading. If this lasts, the host should run "worldgate check"';
    world.setStatus("connecting", reason);
    return { join: () => Promise.reject(new WorldgateError("world_offline", reason)) };
  });
}

/**
 * The loader for `serve`. A broken or slow adapter gets a placeholder, so that it holds up only its own world.
 * When a slow import ends, `reload` is called, since the world's settings can be checked only then.
 */
export function loaderWithPlaceholders(reload: () => void): AdapterLoader {
  const slow = new Set<string>();
  return async (name, folder) => {
    if (Object.hasOwn(BUNDLED, name)) return loadAdapter(name, folder);
    const path = requireLocation(name, folder);
    if (slow.has(path)) return stillLoading(name);
    const loading = importAdapter(path).catch((error: unknown) => broken(name, error));
    const adapter = await within(START_DELAY_MS, loading);
    if (adapter) return adapter;
    slow.add(path);
    void loading.then(() => {
      slow.delete(path);
      reload();
    });
    return stillLoading(name);
  };
}
