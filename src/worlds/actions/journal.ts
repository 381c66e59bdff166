import { nowIso } from "../../common/clock.js";
import { idAt } from "../../common/ids.js";
import { draftEvent } from "../../events/draft.js";
import type { EventLog } from "../../events/event-log.js";
import type { Action } from "../../model/action.js";
import { WorldgateError } from "../../model/errors.js";
import type { Page, PageRequest } from "../../model/fields.js";
import { Collection, type Write } from "../../store/store.js";

export const ACTION_PREFIX = "act";

const MAX_SCANNED_FOR_A_PAGE = 5000;
const PRUNE_SLICE = 500;

/** A caller's idempotency key, and a fingerprint of the request that came with it. Both are digests. */
export interface Idempotency {
  key: string;
  fingerprint: string;
}

export interface JournalEntry {
  action: Action;
  idempotency?: Idempotency | undefined;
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

  constructor(log: EventLog) {
    this.log = log;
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

  /** Commits the outcome together with its event, so that there is exactly one of each. */
  async finish(entry: JournalEntry): Promise<void> {
    const { action } = entry;
    const event = draftEvent(action, { type: "action.finished", data: { action } });
    // Its indexes were written when it was first recorded, and every page left alone shortens the sync.
    this.log.append(event, [this.entries.put(action.id, entry), this.unfinished.delete(action.id)]);
    await this.log.settled();
  }

  /** Ends the actions that the last run left open. None of them is ever sent again. */
  async closeInterrupted(inWorld: (id: string) => boolean): Promise<void> {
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

  /** The action that an earlier request with this key made. Unless `keyAlone`, it must be the same request. */
  async findRepeat(
    agent: string,
    { key, fingerprint }: Idempotency,
    keyAlone: boolean,
  ): Promise<Action | undefined> {
    const id = await this.byKey.get(`${agent}/${key}`);
    const entry = id === undefined ? undefined : await this.entries.get(id);
    if (!entry || keyAlone || entry.idempotency?.fingerprint === fingerprint) return entry?.action;
    const detail = `This Idempotency-Key was used for another request (action ${id}). Use a new key.`;
    throw new WorldgateError("conflict", detail);
  }

  /** Newest first. A page can be short, or empty, and still have a `next`. */
  async list(
    agent: string | undefined,
    wanted: (action: Action) => boolean,
    page: PageRequest,
  ): Promise<Page<Action>> {
    const prefix = agent === undefined ? "" : `${agent}/`;
    const from = page.cursor === undefined ? undefined : prefix + page.cursor;
    const items: Action[] = [];
    let scanned = 0;
    let last: string | undefined;
    for await (const { key } of (agent === undefined ? this.entries : this.byAgent).scan(
      prefix,
      true,
      from,
    )) {
      if (items.length === page.limit || ++scanned > MAX_SCANNED_FOR_A_PAGE) return { items, next: last };
      last = key.slice(prefix.length);
      const action = await this.get(last);
      if (action && wanted(action)) items.push(action);
    }
    return { items };
  }

  /** Removes finished actions made before `beforeMs`, and frees their idempotency keys. */
  async prune(beforeMs: number, signal: AbortSignal): Promise<void> {
    const firstKept = idAt(ACTION_PREFIX, beforeMs);
    let writes: Write[] = [];
    for await (const { key, value } of this.entries.scan()) {
      if (key >= firstKept || signal.aborted) break;
      if (value.action.finishedAt) writes.push(...this.deletesFor(value));
      if (writes.length < PRUNE_SLICE) continue;
      await this.log.write(writes);
      writes = [];
    }
    await this.log.write(writes);
  }

  async forget(agent: string): Promise<Write[]> {
    const writes: Write[] = [];
    for await (const { value: id } of this.byAgent.scan(`${agent}/`)) {
      const entry = await this.entries.get(id);
      if (entry) writes.push(...this.deletesFor(entry));
    }
    return writes;
  }

  private writesFor(entry: JournalEntry): Write[] {
    const { id, agent } = entry.action;
    const writes = [this.entries.put(id, entry), this.byAgent.put(`${agent}/${id}`, id)];
    if (entry.idempotency) writes.push(this.byKey.put(`${agent}/${entry.idempotency.key}`, id));
    return writes;
  }

  private deletesFor(entry: JournalEntry): Write[] {
    return this.writesFor(entry).map((write) => ({ ...write, value: undefined }));
  }
}
