import { existsSync, mkdtempSync, rmSync, statfsSync } from "node:fs";
import { join } from "node:path";

const MEMORY_DISK = "/dev/shm";
const BYTES_NEEDED = 2 ** 30;

/** Puts the run's temporary folders on Linux's memory disk, if it has room. The stores' many syncs are free there. */
export default function setup() {
  if (!existsSync(MEMORY_DISK)) return;
  const { bavail, bsize } = statfsSync(MEMORY_DISK);
  if (bavail * bsize < BYTES_NEEDED) return;
  const folder = mkdtempSync(join(MEMORY_DISK, "worldgate-tests-"));
  process.env.TMPDIR = folder;
  return () => rmSync(folder, { recursive: true, force: true });
}
