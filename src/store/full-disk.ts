const NO_ROOM: readonly unknown[] = ["ENOSPC", "EDQUOT", "EFBIG", "store_unavailable"];

/** What to tell the host, if this error is a start that could not write. */
export function explainFullDisk(error: unknown): string | undefined {
  if (!(error instanceof Error && "code" in error && NO_ROOM.includes(error.code))) return undefined;
  const cause = /\((.+)\)/.exec(error.message)?.[1] ?? error.message;
  return `Cannot write to the data folder (${cause}). Make room on its disk, and start again.`;
}
