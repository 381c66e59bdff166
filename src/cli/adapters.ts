import { z } from "zod";
import { BUNDLED } from "../../adapters/index.js";
import type { Adapter } from "../adapter/define.js";
import type { AdapterLoader } from "../config/config.js";
import { messageOf, WorldgateError } from "../model/errors.js";
import { suggest } from "../model/nearest-word.js";
import { importAdapter, isPath, locate } from "./outside/load.js";

function requireLocation(name: string, folder: string): string {
  const url = locate(name, folder);
  if (url) return url;
  if (isPath(name)) throw new Error(`names no file. A path is relative to ${folder}`);
  throw new Error(
    `names no bundled adapter or installed package. ${suggest(name, Object.keys(BUNDLED), "adapters")}`,
  );
}

/** A bundled adapter by name, or an outside one by path or package name. */
export const loadAdapter: AdapterLoader = async (name, folder) => {
  const bundled = Object.hasOwn(BUNDLED, name) ? BUNDLED[name] : undefined;
  return bundled ? (await bundled.load()).default : importAdapter(requireLocation(name, folder));
};

/** For serving: an adapter that is there but broken fails its own world, and the others still start. */
export const loadAdapterOrStandIn: AdapterLoader = async (name, folder) => {
  if (Object.hasOwn(BUNDLED, name)) return loadAdapter(name, folder);
  return importAdapter(requireLocation(name, folder)).catch(
    (error: unknown): Adapter => ({
      name,
      settings: z.unknown(),
      account: z.unknown(),
      create() {
        throw new WorldgateError("refused", `The adapter ${messageOf(error)}`);
      },
    }),
  );
};
