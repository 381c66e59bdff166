import type { ResolveHook } from "node:module";

/** Lets an adapter's worker import the kit that started it, without an install of its own. */
export const resolve: ResolveHook = (specifier, context, next) =>
  next(specifier === "worldgate/adapter" ? new URL("./index.js", import.meta.url).href : specifier, context);
