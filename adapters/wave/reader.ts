import { type Link, parseEach, type Scope, Serial, WorldgateError } from "worldgate/adapter";
import type { DataApi, Outcome } from "./api.js";
import { INBOX, type Settings } from "./config.js";
import { conversationOf } from "./ids.js";
import { toWave } from "./translate.js";
import type { Waves } from "./waves.js";
import { Blip, Digest, FetchedWave, SearchPage } from "./wire.js";

const PAGE_SIZE = 25;
const MAX_SNIPPET_LENGTH = 500;
const FETCHES_PER_REQUEST = 10;
// Errors carry no code.
const NO_ACCESS = /access rejected|invalid id|not (be )?found|not exist|(couldn't|could not) be retrieved/i;

/** Keeps `Waves` up to date: searches for what has changed, and fetches it. */
export class Reader {
  /** The last search's waves, most recently changed first, each with a stamp that changes when it does. */
  listed = new Map<string, string | undefined>();
  private readonly scope: Scope;
  private readonly api: DataApi;
  private readonly waves: Waves;
  private readonly settings: Settings;
  private readonly stale = new Set<string>();
  private readonly fetches = new Serial();

  constructor(scope: Scope, api: DataApi, waves: Waves, settings: Settings) {
    this.scope = scope;
    this.api = api;
    this.waves = waves;
    this.settings = settings;
  }

  /** Has the next round fetch this wave. What does not fit is left for a search to find. */
  touch(waveId: string): void {
    if (this.stale.size < this.settings.maxWaves) this.stale.add(waveId);
  }

  /** Fetches every wave that is known, or with `search` found, to need it. */
  async round(search: boolean, link: Link): Promise<void> {
    const startedAt = Date.now();
    if (search) await this.list(link);
    const due = [...this.waves.followed].filter(
      ([, { transcript }]) => transcript.dueAt <= performance.now(),
    );
    const wanted = [...new Set([...this.stale, ...due.map(([id]) => id)])];
    for (let start = 0; start < wanted.length; start += FETCHES_PER_REQUEST) {
      await this.fetch(wanted.slice(start, start + FETCHES_PER_REQUEST));
      link.alive(true);
    }
    if (search) this.waves.searched(startedAt, this.listsAll);
    this.trim();
  }

  /** One request at a time, so that an older snapshot never lands on a newer one. */
  fetch(waveIds: string[]): Promise<void> {
    return this.fetches.run("fetch", async () => {
      const askedAt = performance.now();
      for (const id of waveIds) this.stale.delete(id);
      const operations = waveIds.map((id) => ({ method: "robot.fetchWave", params: conversationOf(id) }));
      const outcomes = await this.api.batch(operations, true).catch((error: unknown) => {
        for (const id of waveIds) this.retry(id);
        throw error;
      });
      for (const [index, id] of waveIds.entries()) this.take(id, outcomes[index] ?? {}, askedAt);
    });
  }

  private take(waveId: string, { data, error }: Outcome, askedAt: number): void {
    const fetched = FetchedWave.safeParse(data).data;
    if (fetched) {
      const blips = parseEach(this.scope, Blip, Object.values(fetched.blips));
      this.waves.update(toWave(waveId, fetched, blips), askedAt);
    } else if (error !== undefined && NO_ACCESS.test(error)) {
      this.waves.lose(waveId);
    } else {
      this.scope.skipFrame("a wave could not be read");
      this.retry(waveId);
    }
  }

  private get listsAll(): boolean {
    const { query, maxWaves } = this.settings;
    return query === INBOX && this.listed.size < maxWaves;
  }

  private retry(waveId: string): void {
    if (this.listed.has(waveId)) this.listed.set(waveId, undefined);
  }

  private async list(link: Link): Promise<void> {
    const { maxWaves } = this.settings;
    const found = new Map<string, string | undefined>();
    const snippets = new Map<string, string | undefined>();
    for (let index = 0, total = maxWaves; index < total; index += PAGE_SIZE) {
      const { digests, totalResults = -1 } = await this.search(index, Math.min(PAGE_SIZE, maxWaves - index));
      link.alive();
      for (const { waveId, snippet, lastModified, blipCount } of parseEach(this.scope, Digest, digests)) {
        found.set(waveId, lastModified === undefined ? undefined : `${lastModified}/${blipCount}`);
        snippets.set(waveId, snippet?.trim().slice(0, MAX_SNIPPET_LENGTH).toWellFormed() || undefined);
      }
      if (digests.length < PAGE_SIZE) break;
      if (totalResults >= 0) total = Math.min(total, totalResults);
    }
    // Pages shift, so a wave that is missing is asked for rather than given up.
    for (const id of new Set([...found.keys(), ...this.waves.followed.keys()])) {
      const stamp = found.get(id);
      if (stamp === undefined || stamp !== this.listed.get(id)) this.stale.add(id);
    }
    this.listed = found;
    this.waves.describe(snippets);
  }

  private async search(
    index: number,
    numResults: number,
  ): Promise<{ digests: unknown[]; totalResults?: number | undefined }> {
    const params = { query: this.settings.query, index, numResults };
    const [outcome] = await this.api.batch([{ method: "robot.search", params }], true);
    const page = SearchPage.safeParse(outcome?.data).data;
    if (page) return page.searchResults;
    throw new WorldgateError("world_offline", `Wave's search failed (${outcome?.error ?? "no results"}).`);
  }

  private trim(): void {
    const { followed, current } = this.waves;
    for (const id of followed.keys()) {
      if (followed.size <= this.settings.maxWaves) return;
      if (id !== current && !this.listed.has(id)) this.waves.forget(id);
    }
  }
}
