/**
 * Loads the larger CommonJS packages with `require`. An `import` has Node scan their source for exports first,
 * which takes about a sixth of a gateway's start.
 */
import { createRequire } from "node:module";

interface Packages {
  "@swc/wasm-typescript": typeof import("@swc/wasm-typescript");
  "ipaddr.js": typeof import("ipaddr.js");
  undici: typeof import("undici");
  ws: typeof import("ws");
}

export const requirePackage: <Name extends keyof Packages>(name: Name) => Packages[Name] = createRequire(
  import.meta.url,
);
