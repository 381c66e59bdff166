import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import type { Plugin } from "vitest/config";

const withSlashes = (path: string): string => path.replaceAll("\\", "/");

/**
 * Has tests import each module's built form, which Node then loads by itself. That is the code that ships, and
 * it spares every worker the transforming of the source. An import that names the `.ts` file keeps it.
 */
export function builtCode(root: string): Plugin {
  return {
    name: "built-code",
    // `npm test` builds first, and asks for this mode. Any other run takes the source, so it never tests a stale build.
    apply: (_config, { mode }) => mode === "built",
    enforce: "pre",
    config: () => ({ test: { server: { deps: { external: [/\/dist\/(src|adapters)\//] } } } }),
    async resolveId(specifier, importer, options) {
      const source = await this.resolve(specifier, importer, options);
      if (specifier.endsWith(".ts") || !source?.id.endsWith(".ts")) return source;
      const built = withSlashes(join(root, "dist", relative(root, source.id))).replace(/\.ts$/, ".js");
      return existsSync(built) ? built : source;
    },
  };
}
