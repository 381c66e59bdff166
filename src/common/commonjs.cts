/**
 * The larger CommonJS packages, each loaded on first use. An `import` would have Node scan their source for exports,
 * which slows a gateway's start. Plain `require` calls avoid that, and a bundler can still follow them.
 */
export = {
  ipaddr: (): typeof import("ipaddr.js") => require("ipaddr.js"),
  swc: (): typeof import("@swc/wasm-typescript") => require("@swc/wasm-typescript"),
  undici: (): typeof import("undici") => require("undici"),
  ws: (): typeof import("ws") => require("ws"),
};
