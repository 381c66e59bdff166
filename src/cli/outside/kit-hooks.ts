import type { ResolveHook } from "node:module";

/** Lets a lone adapter file import the kit from this gateway, without an install of its own. */
export const resolve: ResolveHook = (specifier, context, next) =>
  next(specifier, specifier === "worldgate/adapter" ? { ...context, parentURL: import.meta.url } : context);
