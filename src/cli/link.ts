import { existsSync, lstatSync, mkdirSync, symlinkSync, unlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { SetupError } from "../common/setup-error.js";
import { messageOf } from "../model/errors.js";
import { findPackage, tryResolve } from "./outside/locate.js";
import { readManifest } from "./outside/manifest.js";
import { PACKAGE_ROOT } from "./setup.js";

/** The kit's type declarations and the fake world need these. */
const TYPES = ["@types/node", "@types/ws"];

const asParent = (folder: string): string => pathToFileURL(join(resolve(folder), "/")).href;

export function canImportWorldgate(folder: string): boolean {
  const url = tryResolve("worldgate/adapter", asParent(folder));
  return url !== undefined && existsSync(new URL(url));
}

function removeLink(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) unlinkSync(path);
}

function linkFolder(path: string, target: string): void {
  mkdirSync(dirname(path), { recursive: true });
  // A link is left dangling when its Worldgate is moved.
  removeLink(path);
  // On Windows a junction needs no special rights. Elsewhere the type is ignored.
  symlinkSync(target, path, "junction");
}

/**
 * Only dist is linked, under a manifest without scripts. npm runs the `prepare` script of a package that is
 * linked whole, and ours empties dist.
 */
function linkWorldgate(path: string): void {
  removeLink(path);
  linkFolder(join(path, "dist"), join(PACKAGE_ROOT, "dist"));
  const manifest = { name: "worldgate", type: "module", exports: readManifest(PACKAGE_ROOT).exports };
  writeFileSync(join(path, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
}

/** Lets a folder import this Worldgate and its types, unless it has its own. */
export function link(folder: string = "."): string {
  if (!existsSync(folder)) throw new SetupError(`There is no folder ${folder}.`);
  const modules = resolve(folder, "node_modules");
  try {
    for (const name of TYPES) {
      const ours = findPackage(name, import.meta.url);
      if (ours && !findPackage(name, asParent(folder))) linkFolder(join(modules, name), ours);
    }
    if (canImportWorldgate(folder)) return `${resolve(folder)} can import worldgate already.`;
    linkWorldgate(join(modules, "worldgate"));
  } catch (error) {
    throw new SetupError(`Cannot link worldgate into ${folder} (${messageOf(error)}).`);
  }
  return `Linked ${join(modules, "worldgate")} to ${PACKAGE_ROOT}.`;
}
