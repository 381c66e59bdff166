import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

/**
 * Whether tests that need something from outside can run. Where it is missing they are skipped
 * with a notice, except under CI, where a missing dependency must not pass as green.
 */
export function available(what: string, present: boolean): boolean {
  if (present) return true;
  if (process.env.CI === "true") throw new Error(`CI needs ${what}, and it is missing`);
  process.stderr.write(`Skipping the tests that need ${what}, which is not on this machine.\n`);
  return false;
}

/** `available`, for a program on the PATH. */
export function onPath(program: string): boolean {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return available(
    program,
    folders.some((folder) => existsSync(join(folder, program))),
  );
}

/** The path of a file in `../shared/data`: upstream specs and recordings, which are not ours to commit. */
export function dataFile(path: string): string {
  return fileURLToPath(new URL(`../../../shared/data/${path}`, import.meta.url));
}
