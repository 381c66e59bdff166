import { readFile } from "node:fs/promises";
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";
import { stripTypes } from "./strip-types.js";

const isTypeScript = (url: string | undefined): boolean => /^file:[^?#]*\.m?ts([?#]|$)/.test(url ?? "");

/** Source that is written for tsc imports `./wire.js` and means `./wire.ts`. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!isTypeScript(context.parentURL) || !/^\..*\.m?js$/.test(specifier)) throw error;
    try {
      return await next(specifier.replace(/js$/, "ts"), context);
    } catch {
      throw error;
    }
  }
};

export const load: LoadHook = async (url, context, next) => {
  if (!isTypeScript(url)) return next(url, context);
  const file = fileURLToPath(url);
  return { format: "module", source: stripTypes(await readFile(file, "utf8"), file), shortCircuit: true };
};
