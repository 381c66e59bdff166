import { nowIso } from "../../common/clock.js";
import { continueAfter, idAt } from "../../common/ids.js";
import type { Log } from "../../common/log.js";
import { BACKGROUND, takeTurn } from "../../common/scheduler.js";
import { Serial } from "../../common/serial.js";
import { draftEvent } from "../../events/draft.js";
import type { EventLog } from "../../events/event-log.js";
import { type Action, mayBeSentAgain } from "../../model/action.js";
import { messageOf, WorldgateError } from "../../model/errors.js";
import type { Page, PageRequest } from "../../model/fields.js";
import { Collection, type Write } from "../../store/store.js";
import { storeUnavailable } from "../../store/unavailable.js";

export const ACTION_PREFIX = "act";

const MAX_SCANNED_FOR_A_PAGE = 5000;
const MAX_PAGE_CHARS = 2_000_000;
/** How many actions one commit removes. */
const PRUNE_SLICE = 160;
/** How many entries a scan reads before it waits for the scheduler again. */
const READS_IN_A_TURN = 20;
/** One agent's actions may take up this fraction of the log's size limit. */
const AGENT_SHARE = 0.25;
const MIN_AGENT_CHARS = 1_000_000;

/** A caller's idempotency key, and a fingerprint of the request that came with it. Both are digests. */
export interface Idempotency {
  key: string;
  fingerprint: string;
}

export interface JournalEntry {
  action: Action;
  idempotency?: Idempotency | undefined;
  /** The agent has been given the outcome in a reply. */
  told?: boolean | undefined;
}

/** The durable record of who did what. An action is on disk as `running` before anything is sent. */
export class Journal {
  private readonly log: EventLog;
  private readonly entries: Collection<JournalEntry>;
  /** `<agent>/<action id>`, to list one agent's actions. */
  private readonly byAgent: Collection<string>;
  /** `<agent>/<key digest>` to action id. */
  private readonly byKey: Collection<string>;
  private readonly unfinished: Collection<string>;
  private readonly keyLocks = new Serial();

  private readonly warnings: Log;
  private readonly retainedBytes: () => number;
  /** The characters that each agent has added since its actions were last measured. */
  private readonly growth = new Map<string, number>();
  /** The agents whose actions are being trimmed. */
  private readonly trimming = new Set<string>();

  constructor(log: EventLog, warnings: Log, retainedBytes: () => number) {
    this.log = log;
    this.warnings = warnings;
    this.retainedBytes = retainedBytes;
    this.entries = new Collection(log.store, "actions");
    this.byAgent = new Collection(log.store, "actions-by-agent");
    this.byKey = new Collection(log.store, "actions-by-key");
    this.unfinished = new Collection(log.store, "actions-unfinished");
  }

  /** Records a new action, or that it has started. Rejects if the store cannot. */
  record(entry: JournalEntry): Promise<void> {
    const { id } = entry.action;
    return this.log.write([...this.writesFor(entry), this.unfinished.put(id, id)]);
  }

  /** Stores a change that nobody waits for. */
  note(entry: JournalEntry): void {
    this.log.append(undefined, [this.entries.put(entry.action.id, entry)]);
  }

  async wasTold(id: string): Promise<boolean> {
    return (await this.entries.get(id))?.told === true;
  }

  /** Records that the agent fetched the outcome after the action had ended. */
  async markTold(id: string): Promise<void> {
    const entry = await this.entries.get(id);
    if (entry?.action.finishedAt && !entry.told)
      await this.log.write([this.entries.put(id, { ...entry, told: true })]);
  }

  /** Commits the outcome together with its event, so that there is exactly one of each. */
  async finish(entry: JournalEntry): Promise<void> {
    const { action } = entry;
    const event = draftEvent(
      action,
      { type: "action.finished", data: { action } },
      { to: [], told: entry.told },
    );
    // `record` has already written the indexes. Not rewriting them touches fewer pages, which shortens the sync.
    this.log.append(event, [this.entries.put(action.id, entry), this.unfinished.delete(action.id)]);
    await this.log.flush();
    this.noteGrowth(action.agent, event.body.length);
  }

  /** Ends the actions that the last run left open. None of them is ever sent again. */
  async closeInterrupted(inWorld: (id: string) => boolean): Promise<void> {
    // The journal is listed and trimmed in the order of its ids, so new ones must follow the last run's.
    const [newest] = await this.log.store.list(this.entries.name, { prefix: "", reverse: true, limit: 1 });
    if (newest) continueAfter(newest.key);
    const closing: Promise<void>[] = [];
    for await (const { key } of this.unfinished.scan()) {
      const entry = await this.entries.get(key);
      if (!entry || !inWorld(entry.action.world)) continue;
      const sent = entry.action.status === "running";
      const error = sent
        ? new WorldgateError(
            "outcome_unknown",
            "The gateway restarted while this ran. Look before you repeat it.",
          )
        : new WorldgateError(
            "cancelled",
            "The gateway restarted before this began. Nothing was sent; ask again.",
            { retryAfter: 1 },
          );
      const status = sent ? "unknown" : "cancelled";
      const action: Action = { ...entry.action, status, error: error.toInfo(), finishedAt: nowIso() };
      closing.push(this.finish({ ...entry, action }));
    }
    await Promise.all(closing);
  }

  async get(id: string): Promise<Action | undefined> {
    return (await this.entries.get(id))?.action;
  }

  /** Runs `work` while nothing else uses this idempotency key: on this node, or on any node if `everywhere` is set. */
  withKeyLock<T>(
    agent: string,
    { key }: Idempotency,
    everywhere: boolean,
    work: () => Promise<T>,
  ): Promise<T> {
    const name = `${agent}/${key}`;
    const peers = everywhere ? this.log.store.peers : undefined;
    return this.keyLocks.run(name, async () => {
      const unlock = await peers
        ?.lock(name)
        .catch((error: unknown) => Promise.reject(storeUnavailable("write to", messageOf(error))));
      return work().finally(unlock);
    });
  }

  /**
   * The action that an earlier request with this key created. Undefined if there is none, or it is safe to send
   * again.
   */
  async findRepeat(
    agent: string,
    { key, fingerprint }: Idempotency,
    onceOnly: boolean,
  ): Promise<Action | undefined> {
    const id = await this.byKey.get(`${agent}/${key}`);
    const entry = id === undefined ? undefined : await this.entries.get(id);
    if (!entry || onceOnly) return entry?.action;
    if (mayBeSentAgain(entry.action)) return undefined;
    if (entry.idempotency?.fingerprint === fingerprint) return entry.action;
    const detail = `This Idempotency-Key was used for another request (action ${id}). Use a new key.`;
    throw new WorldgateError("conflict", detail);
  }

  /** Newest first. A page can be short, or empty, and still have a `next`. */
  async list(
    reader: string,
    agent: string | undefined,
    wanted: (action: Action) => boolean,
    page: PageRequest,
  ): Promise<Page<Action>> {
    const items: Action[] = [];
    let [scanned, chars] = [0, 0];
    let last: string | undefined;
    for await (const { entry, size } of this.newestFirst(reader, agent, page.cursor)) {
      const full = items.length === page.limit || chars >= MAX_PAGE_CHARS;
      if (full || ++scanned > MAX_SCANNED_FOR_A_PAGE) return { items, next: last };
      last = entry.action.id;
      if (!wanted(entry.action)) continue;
      items.push(entry.action);
      chars += size;
    }
    return { items };
  }

  /** Removes finished actions made before `beforeMs`, and frees their idempotency keys. */
  async prune(beforeMs: number, signal: AbortSignal): Promise<void> {
    const firstKept = idAt(ACTION_PREFIX, beforeMs);
    const { entries } = this;
    async function* old(): AsyncGenerator<JournalEntry> {
      for await (const { key, value } of entries.scan()) {
        if (key >= firstKept || signal.aborted) return;
        if (value.action.finishedAt) yield value;
      }
    }
    await this.remove(old());
  }

  async forget(agent: string): Promise<void> {
    await this.log.flush();
    await this.remove(this.overQuota(BACKGROUND, agent, 0));
    this.growth.delete(agent);
  }

  /**
   * Trims an agent's actions to its share. That reads them all, so it runs only after growth by a quarter of the
   * share.
   */
  private noteGrowth(agent: string, chars: number): void {
    const share = Math.max(MIN_AGENT_CHARS, AGENT_SHARE * this.retainedBytes());
    const grown = (this.growth.get(agent) ?? 0) + chars;
    this.growth.set(agent, grown);
    if (grown < share / 4 || this.trimming.has(agent)) return;
    this.growth.delete(agent);
    this.trimming.add(agent);
    this.remove(this.overQuota(agent, agent, share))
      .catch((error: unknown) =>
        this.warnings.warn("an agent's oldest actions could not be removed", { error }),
      )
      .finally(() => {
        this.trimming.delete(agent);
        // The trim did not see the actions that finished while it ran.
        if (this.growth.has(agent)) this.noteGrowth(agent, 0);
      });
  }

  /**
   * Yields an agent's finished actions, except the newest that fit in `keptChars`. With 0, it yields unfinished
   * ones too.
   */
  private async *overQuota(reader: string, agent: string, keptChars: number): AsyncGenerator<JournalEntry> {
    let chars = 0;
    for await (const { entry, size } of this.newestFirst(reader, agent, undefined)) {
      chars += size;
      if (chars > keptChars && (keptChars === 0 || entry.action.finishedAt)) yield entry;
    }
  }

  private async *newestFirst(
    reader: string,
    agent: string | undefined,
    before: string | undefined,
  ): AsyncGenerator<{ entry: JournalEntry; size: number }> {
    const prefix = agent === undefined ? "" : `${agent}/`;
    const index = agent === undefined ? this.entries : this.byAgent;
    let reads = 0;
    for await (const rows of index.pages(prefix, true, before === undefined ? undefined : prefix + before)) {
      for (const { key, value } of rows) {
        if (reads++ % READS_IN_A_TURN === 0) await takeTurn(reader);
        const json =
          agent === undefined ? value : await this.log.store.get(this.entries.name, key.slice(prefix.length));
        if (json !== undefined) yield { entry: JSON.parse(json) as JournalEntry, size: json.length };
      }
    }
  }

  private async remove(entries: AsyncIterable<JournalEntry>): Promise<void> {
    const slice: JournalEntry[] = [];
    const removeSlice = (): Promise<unknown> =>
      Promise.all(slice.splice(0).map((entry) => this.removeOne(entry)));
    for await (const entry of entries) if (slice.push(entry) === PRUNE_SLICE) await removeSlice();
    await removeSlice();
  }

  private removeOne(entry: JournalEntry): Promise<void> {
    const { action, idempotency } = entry;
    const erase = (erased: JournalEntry): Promise<void> =>
      this.log.write(this.writesFor(erased).map((write) => ({ ...write, value: undefined })));
    if (!idempotency || !mayBeSentAgain(action)) return erase(entry);
    // An action that sent nothing has freed its key. A later action may hold that key, or be about to take it.
    return this.withKeyLock(action.agent, idempotency, true, async () => {
      const holder = await this.byKey.get(`${action.agent}/${idempotency.key}`);
      await erase(holder === action.id ? entry : { action });
    });
  }

  private writesFor(entry: JournalEntry): Write[] {
    const { id, agent } = entry.action;
    const writes = [this.entries.put(id, entry), this.byAgent.put(`${agent}/${id}`, id)];
    if (entry.idempotency) writes.push(this.byKey.put(`${agent}/${entry.idempotency.key}`, id));
    return writes;
  }
}
