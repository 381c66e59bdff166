import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { breaks } from "./breaks.js";

const FOLDER = join(import.meta.dirname, "snapshots");

export const readSnapshot = (kind, folder = FOLDER) =>
  JSON.parse(readFileSync(join(folder, `${kind}.json`), "utf8"));

/** Throws if `current` breaks the snapshot. Otherwise `refresh` makes it the snapshot. */
export function holdToSnapshot(kind, current, { refresh, folder = FOLDER }) {
  const text = JSON.stringify(current, null, 2);
  const found = breaks(kind, readSnapshot(kind, folder), JSON.parse(text));
  if (found.length > 0) throw new Error(`This breaks what ${kind}.json promises:\n${found.join("\n")}`);
  if (refresh) writeFileSync(join(folder, `${kind}.json`), `${text}\n`);
}
