import { isDeepStrictEqual } from "node:util";
import { type Link, parseEach, type Scope, Serial, safeParseFrame, WorldgateError } from "worldgate/adapter";
import type { DataApi, Outcome } from "./api.js";
import { INBOX, type Settings } from "./config.js";
import { conversationOf } from "./ids.js";
import { type Inbox, searchInbox } from "./inbox.js";
import { toEmptyWave, toWave, type Wave } from "./translate.js";
import type { Waves } from "./waves.js";
import { Blip, FetchedWave } from "./wire.js";

const MAX_SNIPPET_LENGTH = 500;
const FETCHES_PER_REQUEST = 10;
const MAX_RETRY_MS = 5 * 60_000;
// Wave's errors have no code, so a loss of access is recognised by its message.
const NO_ACCESS = /access rejected|invalid id|not (be )?found|not exist|(couldn't|could not) be retrieved/i;

/** When a wave is next fetched if nothing shows that it has changed. */
interface NextFetch {
  /** On the `performance.now()` clock. */
  at: number;
  /** How many fetches in a row have failed. */
  failures: number;
}

/** Keeps `Waves` up to date: searches for what has changed, and fetches it. */
export class Reader {
  /** What the last search found. */
  listed: Inbox = new Map();
  private readonly scope: Scope;
  private readonly api: DataApi;
  private readonly waves: Waves;
  private readonly settings: Settings;
  private readonly stale = new Set<string>();
  private readonly next = new Map<string, NextFetch>();
  private readonly fetches = new Serial();

  constructor(scope: Scope, api: DataApi, waves: Waves, settings: Settings) {
    this.scope = scope;
    this.api = api;
    this.waves = waves;
    this.settings = settings;
  }

  /** Makes the next round fetch this wave. If too many are waiting, it is left for a search to find. */
  touch(waveId: string): void {
    if (this.stale.size < this.settings.maxWaves) this.stale.add(waveId);
  }

  /** Fetches every wave that is stale or due. With `search`, it first searches for changed waves. */
  async round(search: boolean, link: Link): Promise<void> {
    const startedAt = performance.now();
    if (search) await this.list(link);
    const due = [...this.next].filter(([, { at }]) => at <= performance.now()).map(([id]) => id);
    const wanted = [...new Set([...this.stale, ...due])];
    const sound = wanted.filter((id) => !this.failuresOf(id));
    // A wave that failed before is asked for last and alone, as it would fail the others' request.
    const suspect = wanted.filter((id) => this.failuresOf(id));
    while (sound.length + suspect.length > 0) {
      await this.fetch(sound.length > 0 ? sound.splice(0, FETCHES_PER_REQUEST) : suspect.splice(0, 1), link);
      link.alive(true);
    }
    const tookMs = performance.now() - startedAt;
    if (search) this.waves.searched(this.api.clock.now() - tookMs, this.listsAll);
    this.trim();
  }

  /**
   * Fetches waves, and resolves to the ids of those that failed. It throws only if the whole server fails.
   * One request goes out at a time, so that an older snapshot never overwrites a newer one.
   */
  fetch(waveIds: string[], link?: Link): Promise<string[]> {
    return this.fetches.run("fetch", () => this.request(waveIds, link));
  }

  private async request(waveIds: string[], link: Link | undefined): Promise<string[]> {
    const askedAt = performance.now();
    for (const id of waveIds) this.stale.delete(id);
    const operations = waveIds.map((id) => ({ method: "robot.fetchWave", params: conversationOf(id) }));
    let outcomes: Outcome[];
    try {
      outcomes = await this.api.batch(operations, true);
    } catch (error) {
      for (const id of waveIds) this.next.set(id, { at: 0, failures: this.failuresOf(id) });
      if (!(error instanceof WorldgateError) || error.code === "rate_limited") throw error;
      return this.isolate(waveIds, askedAt, error.message, link);
    }
    return waveIds.filter((id, index) => !this.take(id, outcomes[index] ?? {}, askedAt));
  }

  /** One wave can fail a whole request. If a search still works, this narrows down which wave it is. */
  private async isolate(waveIds: string[], askedAt: number, reason: string, link?: Link): Promise<string[]> {
    const inbox = await this.list(link);
    const [waveId] = waveIds;
    if (waveId === undefined || waveIds.length > 1) {
      const half = Math.ceil(waveIds.length / 2);
      const failed = await this.request(waveIds.slice(0, half), link);
      return [...failed, ...(await this.request(waveIds.slice(half), link))];
    }
    const digest = inbox.get(waveId);
    if (digest?.blipCount !== 0) {
      this.fail(waveId, reason);
      return waveIds;
    }
    // The server cannot send a wave that has no blips, so its digest stands in for it.
    this.waves.update(toEmptyWave(digest, this.waves.followed.get(waveId)?.wave), askedAt);
    this.backOff(waveId);
    return [];
  }

  /** Returns false if the outcome says nothing about the wave. */
  private take(waveId: string, { data, error }: Outcome, askedAt: number): boolean {
    const fetched = safeParseFrame(FetchedWave, data).data;
    if (fetched) {
      this.update(
        toWave(waveId, fetched, parseEach(this.scope, Blip, Object.values(fetched.blips))),
        askedAt,
      );
    } else if (error !== undefined && NO_ACCESS.test(error)) {
      this.next.delete(waveId);
      this.waves.lose(waveId);
    } else {
      this.fail(waveId, error ?? "The reply held no wave.");
      return false;
    }
    return true;
  }

  /** A search misses some changes, such as to tags or a sixth participant, so every wave comes due again. */
  private update(wave: Wave, askedAt: number): void {
    const { transcript } = this.waves.update(wave, askedAt);
    const at = Math.min(transcript.dueAt, performance.now() + this.settings.refetchMs);
    this.next.set(wave.id, { at, failures: 0 });
  }

  private fail(waveId: string, reason: string): void {
    if (!this.failuresOf(waveId)) this.scope.log.warn("a wave could not be fetched", { waveId, reason });
    this.scope.skipFrame("a wave could not be read");
    this.backOff(waveId);
  }

  private backOff(waveId: string): void {
    const failures = this.failuresOf(waveId);
    const at = performance.now() + Math.min(this.settings.pollMs * (2 ** failures - 1), MAX_RETRY_MS);
    this.next.set(waveId, { at, failures: failures + 1 });
  }

  private failuresOf(waveId: string): number {
    return this.next.get(waveId)?.failures ?? 0;
  }

  private get listsAll(): boolean {
    const { query, maxWaves } = this.settings;
    return query === INBOX && this.listed.size < maxWaves;
  }

  private async list(link: Link | undefined): Promise<Inbox> {
    const found = await searchInbox(this.scope, this.api, this.settings, () => link?.alive());
    for (const id of new Set([...found.keys(), ...this.waves.followed.keys()])) {
      const digest = found.get(id);
      // Search pages can shift, so a wave that is missing from them is fetched, not dropped.
      const unsure = digest?.lastModified === undefined && !this.failuresOf(id);
      if (unsure || !isDeepStrictEqual(digest, this.listed.get(id))) this.stale.add(id);
    }
    this.listed = found;
    const shorten = (snippet = ""): string | undefined =>
      snippet.trim().slice(0, MAX_SNIPPET_LENGTH).toWellFormed() || undefined;
    this.waves.describe(new Map([...found].map(([id, { snippet }]) => [id, shorten(snippet)])));
    return found;
  }

  private trim(): void {
    const { followed, current } = this.waves;
    const isKept = (id: string): boolean => id === current || this.listed.has(id);
    for (const id of followed.keys()) {
      if (followed.size > this.settings.maxWaves && !isKept(id)) this.waves.forget(id);
    }
    for (const id of this.next.keys()) if (!followed.has(id) && !isKept(id)) this.next.delete(id);
  }
}
