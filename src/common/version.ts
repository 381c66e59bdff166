import { createRequire } from "node:module";

// By the package's own name, which resolves alike from the source and from the build.
export const VERSION: string = createRequire(import.meta.url)("worldgate/package.json").version;
