import { Serial } from "../common/serial.js";
import { Changes, newController } from "../common/waiting.js";
import type { Peers, Roster } from "../store/peers.js";
import { DUTY_KINDS, type Duty, type DutyKind, type DutyRunner, type StopReason } from "./duties.js";
import { READY_SLOT, shareOf } from "./shares.js";

const CALLS_GRACE_MS = 4000;
/** Stop bridges before the worlds that they speak in. Stop webhooks last, so that they deliver the final events. */
const STOP_ORDER: readonly DutyKind[] = ["chores", "bridge", "world", "shard"];

/** A duty that this node is running. */
interface OwnedDuty {
  /** Aborts when the duty stops or passes to another node. */
  ending: AbortController;
  /** How many calls for this duty are in progress. */
  calls: number;
}

export type DutyRunners = Record<DutyKind, DutyRunner>;

/** Which duties this node runs: all of them when it is alone, and otherwise its fair share. */
export class Ownership {
  /** Notified when a duty starts or a call ends. */
  private readonly changes = new Changes();
  private readonly peers: Peers | undefined;
  private readonly flush: () => Promise<unknown>;
  private readonly owned = new Map<Duty, OwnedDuty>();
  private readonly outdated = new Set<Duty>();
  private readonly serial = new Serial();
  private runners: DutyRunners | undefined;
  private ready = false;
  private closed = false;

  /** `flush` commits what a duty wrote, so that the next owner reads it. */
  constructor(peers: Peers | undefined, flush: () => Promise<unknown>) {
    this.peers = peers;
    this.flush = flush;
  }

  owns(duty: Duty): boolean {
    return this.owned.has(duty);
  }

  async waitToOwn(duty: Duty, ms: number, signal: AbortSignal | undefined): Promise<void> {
    await this.changes.until(() => this.owns(duty), ms, signal);
  }

  /** Runs work for a duty that this node `owns`. `ended` aborts when the duty stops or passes to another node. */
  async runAsOwner<T>(duty: Duty, work: (ended: AbortSignal) => T | Promise<T>): Promise<T> {
    const owned = this.owned.get(duty) as OwnedDuty;
    owned.calls++;
    try {
      return await work(owned.ending.signal);
    } finally {
      owned.calls--;
      if (owned.ending.signal.aborted) this.changes.notify();
    }
  }

  /** How many duties of each kind it runs. */
  get counts(): [DutyKind, number][] {
    return DUTY_KINDS.map((kind) => [kind, this.running(kind).length]);
  }

  setRunners(runners: DutyRunners): void {
    this.runners = runners;
  }

  /** Gives up what is no longer wanted or is over its share, takes what is free, and restarts `changed`. */
  balance(rosterNow: () => Promise<Roster | undefined>, changed: readonly Duty[] = []): Promise<void> {
    // Remember the changed duties, so that the next round restarts them if this one fails.
    for (const duty of changed) this.outdated.add(duty);
    return this.serial.run("", async () => {
      const roster = await rosterNow();
      if (roster && this.runners && !this.closed) await this.announceReady(roster);
      for (const kind of DUTY_KINDS) {
        if (this.closed || !this.runners) return;
        await this.balanceKind(kind, this.runners[kind].wanted(), roster);
      }
    });
  }

  /** Stops everything, handing each kind over as soon as it has stopped. Without a lease, it stops all kinds at once. */
  async close(): Promise<void> {
    this.closed = true;
    const handOver = async (kind: DutyKind): Promise<void> => {
      const ids = this.running(kind);
      try {
        await this.stop(kind, ids, "stopping");
        if (ids.length > 0) await this.peers?.release(ids.map((id) => `${kind}:${id}`));
      } catch {
        // The store is away, so the duties come free with the lease instead.
      }
    };
    if (this.peers?.lost.aborted) await Promise.all(STOP_ORDER.map(handOver));
    await this.serial.run("", async () => {
      for (const kind of STOP_ORDER) await handOver(kind);
    });
  }

  private async announceReady({ owners }: Roster): Promise<void> {
    for (let slot = 0; !this.ready; slot++) {
      if (owners[READY_SLOT + slot] === undefined)
        this.ready = (await this.peers?.claim([READY_SLOT + slot]))?.length === 1;
    }
  }

  private async balanceKind(
    kind: DutyKind,
    wanted: readonly string[],
    roster: Roster | undefined,
  ): Promise<void> {
    const self = this.peers?.id ?? 0;
    const { keep, take } = roster ? shareOf(self, roster, kind, wanted) : { keep: Infinity, take: Infinity };
    const stale = (id: string): boolean => !wanted.includes(id) || this.outdated.has(`${kind}:${id}`);
    const restarting = this.running(kind).filter(stale);
    for (const duty of this.outdated) if (duty.startsWith(`${kind}:`)) this.outdated.delete(duty);
    await this.stop(kind, restarting, "changed");
    await this.stop(kind, this.running(kind).slice(keep), "moving");

    const mine = this.running(kind);
    const free = (id: string): boolean =>
      !mine.includes(id) && (roster?.owners[`${kind}:${id}`] ?? self) === self;
    await this.start(kind, wanted.filter(free).slice(0, Math.max(0, take - mine.length)), roster);
    // Release every duty that the store lists under this node but that this node is not running.
    const idle = Object.entries(roster?.owners ?? {}).flatMap(([duty, owner]) =>
      owner === self && duty.startsWith(`${kind}:`) && !this.owned.has(duty as Duty) ? duty : [],
    );
    if (idle.length === 0) return;
    // Commit first. Redis checks only the node's lease, so a late write could land after the next owner has started.
    await this.flush();
    await this.peers?.release(idle);
  }

  private running(kind: DutyKind): string[] {
    return [...this.owned.keys()].flatMap((duty) =>
      duty.startsWith(`${kind}:`) ? duty.slice(kind.length + 1) : [],
    );
  }

  private async start(kind: DutyKind, asked: string[], roster: Roster | undefined): Promise<void> {
    if (asked.length === 0 || this.closed) return;
    const won = await this.peers?.claim(asked.map((id) => `${kind}:${id}`));
    const ids = asked.filter((id) => won?.includes(`${kind}:${id}`) ?? true);
    if (ids.length === 0) return;
    try {
      await this.runners?.[kind].start(
        ids,
        ids.filter((id) => roster?.abandoned.includes(`${kind}:${id}`)),
      );
    } catch (error) {
      await this.runners?.[kind].stop(ids, "stopping");
      throw error;
    }
    for (const id of ids) this.owned.set(`${kind}:${id}`, { ending: newController(), calls: 0 });
    this.changes.notify();
  }

  private async stop(kind: DutyKind, ids: string[], why: StopReason): Promise<void> {
    const runner = this.runners?.[kind];
    if (!runner || ids.length === 0) return;
    const stopping = ids.flatMap((id) => this.owned.get(`${kind}:${id}`) ?? []);
    for (const id of ids) this.owned.delete(`${kind}:${id}`);
    const endCalls = async (): Promise<void> => {
      for (const { ending } of stopping) ending.abort();
      await this.changes.until(
        () => stopping.every(({ calls }) => calls === 0),
        CALLS_GRACE_MS,
        this.peers?.lost,
      );
    };
    if (runner.endsCallsFirst) await endCalls();
    await runner.stop(ids, why);
    await this.flush().finally(endCalls);
  }
}
