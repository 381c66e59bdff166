import { existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { resolve as resolveImport } from "import-meta-resolve";
import { type Package, exports as resolveExports } from "resolve.exports";
import { readManifest } from "./manifest.js";

export const isPath = (name: string): boolean =>
  name.startsWith(".") || isAbsolute(name) || /\.[cm]?[jt]s$/.test(name);

/** What `import` would load from that module, whether or not the file has been built. */
export function tryResolve(specifier: string, parentUrl: string): string | undefined {
  try {
    return resolveImport(specifier, parentUrl);
  } catch {
    return undefined;
  }
}

/** The folder of an installed package, even one whose entry is missing. */
export function findPackage(name: string, parent: string): string | undefined {
  return createRequire(parent)
    .resolve.paths(name)
    ?.map((modules) => join(modules, name))
    .find((folder) => existsSync(join(folder, "package.json")));
}

/** The file or folder that a path or a package name stands for, seen from the config's folder. */
export function locate(name: string, folder: string): string | undefined {
  const path = resolve(folder, name);
  if (isPath(name) && existsSync(path)) return path;
  if (name.startsWith(".") || isAbsolute(name) || name.includes(":")) return undefined;
  const bases = [folder, process.cwd()].map((base) => pathToFileURL(join(base, "/")).href);
  const parents = [...bases, import.meta.url];
  const url = parents.map((parent) => tryResolve(name, parent)).find((url) => url?.startsWith("file:"));
  return url ? fileURLToPath(url) : parents.map((parent) => findPackage(name, parent)).find(Boolean);
}

function declaredEntry(folder: string): string | undefined {
  const { main, exports } = readManifest(folder);
  try {
    return resolveExports({ name: folder, exports } as Package, ".")?.[0] ?? main;
  } catch {
    throw new Error(`names a package that exports nothing to import as ".". Name its adapter's file instead`);
  }
}

/** The module to import for a file or a folder. It may not have been built yet. */
export function entryOf(path: string): string {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return path;
  try {
    // This finds `main` or index.js, and ignores `exports` when it is given a path.
    return createRequire(import.meta.url).resolve(path);
  } catch {
    const entry = declaredEntry(path) ?? (existsSync(join(path, "index.ts")) ? "index.ts" : undefined);
    if (entry) return join(path, entry);
    throw new Error(
      `names a folder with no index.js or index.ts, and no "exports" or "main" in a package.json. Name the adapter's file instead`,
    );
  }
}
