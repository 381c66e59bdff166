import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { z } from "zod";
import { messageOf } from "../../model/errors.js";

const Names = z.record(z.string(), z.unknown()).catch({});
const Manifest = z.object({
  main: z.string().optional().catch(undefined),
  exports: z.unknown().optional(),
  scripts: Names,
  dependencies: Names,
  devDependencies: Names,
});
export type Manifest = z.infer<typeof Manifest>;

/** What the loader needs from a folder's package.json. A folder without one has an empty manifest. */
export function readManifest(folder: string): Manifest {
  const file = join(folder, "package.json");
  try {
    return Manifest.parse(existsSync(file) ? JSON.parse(readFileSync(file, "utf8").trim()) : {});
  } catch (error) {
    throw new Error(`has a package.json that cannot be read: ${file}: ${messageOf(error).split("\n")[0]}`);
  }
}

/** The nearest folder above a file that has a package.json. */
export function packageOf(file: string): string | undefined {
  const folder = dirname(file);
  if (existsSync(join(folder, "package.json"))) return folder;
  return folder === file ? undefined : packageOf(folder);
}
