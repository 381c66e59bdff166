import { parseEach, type Scope, safeParseFrame, WorldgateError } from "worldgate/adapter";
import type { DataApi } from "./api.js";
import type { Settings } from "./config.js";
import { Digest, SearchPage } from "./wire.js";

const PAGE_SIZE = 25;

/** Digests by wave id, most recently changed first. */
export type Inbox = Map<string, Digest>;

/** Searches for a robot's waves, and calls `onPage` after each reply. */
export async function searchInbox(
  scope: Scope,
  api: DataApi,
  { query, maxWaves }: Settings,
  onPage: () => void,
): Promise<Inbox> {
  const inbox: Inbox = new Map();
  for (let index = 0, total = maxWaves; index < total; index += PAGE_SIZE) {
    const params = { query, index, numResults: Math.min(PAGE_SIZE, maxWaves - index) };
    const [outcome] = await api.batch([{ method: "robot.search", params }], true);
    const page = safeParseFrame(SearchPage, outcome?.data).data;
    if (!page) {
      throw new WorldgateError("world_offline", `Wave's search failed (${outcome?.error ?? "no results"}).`);
    }
    onPage();
    const { digests, totalResults = -1 } = page.searchResults;
    for (const digest of parseEach(scope, Digest, digests)) inbox.set(digest.waveId, digest);
    if (digests.length < PAGE_SIZE) break;
    if (totalResults >= 0) total = Math.min(total, totalResults);
  }
  return inbox;
}
