import { lstatSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { SetupError } from "../common/setup-error.js";
import { messageOf } from "../model/errors.js";
import { PACKAGE_ROOT } from "./setup.js";

const TEMPLATES = join(PACKAGE_ROOT, "templates", "adapter");
// It goes into source code, a config key and a path as it is.
const NAME = /^[a-z][a-z0-9-]{0,63}$/;

function canImportWorldgate(folder: string): boolean {
  try {
    createRequire(resolve(folder, "adapter.mjs")).resolve("worldgate/package.json");
    return true;
  } catch {
    return false;
  }
}

function writeTemplates(name: string, folder: string): void {
  const files = readdirSync(TEMPLATES);
  const taken = files.find((file) => lstatSync(join(folder, file), { throwIfNoEntry: false }));
  if (taken) throw new Error(`${taken} exists already`);
  mkdirSync(folder, { recursive: true });
  for (const file of files) {
    const text = readFileSync(join(TEMPLATES, file), "utf8").replaceAll("__NAME__", name);
    writeFileSync(join(folder, file), text, { flag: "wx" });
  }
}

/** Writes a working adapter with its fake world, test and config, and says what to do next. */
export function newAdapter(name: string, folder: string = name): string {
  if (!NAME.test(name)) {
    throw new SetupError(
      `${JSON.stringify(name)} is no adapter name. Use up to 64 lower-case letters, digits and dashes, starting with a letter, as in "my-world".`,
    );
  }
  try {
    writeTemplates(name, folder);
  } catch (error) {
    throw new SetupError(`Cannot write to ${folder} (${messageOf(error)}). Name another folder with --dir.`);
  }
  return [
    `Wrote the adapter "${name}" to ${folder}. Next, in that folder:`,
    ...(canImportWorldgate(folder)
      ? []
      : ["  install worldgate from its tarball (npm pack in a clone): the test imports it"]),
    "  node --test       # the contract suite",
    "  node world.mjs    # a fake world to try it on",
    `  node "${process.argv[1]}" serve   # in a second terminal`,
    `Then make adapter.mjs speak your world's protocol. The guide is ${join(PACKAGE_ROOT, "docs", "adapters.md")}`,
  ].join("\n");
}
