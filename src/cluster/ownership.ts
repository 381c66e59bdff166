import { Serial } from "../common/serial.js";
import { Changes, newController } from "../common/waiting.js";
import type { Peers, Roster } from "../store/peers.js";
import { DUTY_KINDS, type Duty, type DutyKind, type Keeper, type StopReason } from "./duties.js";
import { SEAT, shareOf } from "./shares.js";

const CALLS_GRACE_MS = 4000;
/** Those that act go before those that they act in, and webhooks last, to deliver what the others leave. */
const STOP_ORDER: readonly DutyKind[] = ["chores", "bridge", "world", "shard"];

/** This node's time with one duty. */
export interface Tenure {
  ending: AbortController;
  /** Calls that are running under it. */
  calls: number;
}

export type Keepers = Record<DutyKind, Keeper>;

/** Which duties this node runs: all of them when it is alone, and otherwise its fair share. */
export class Ownership {
  /** Notified when a duty starts or a call ends. */
  readonly changes = new Changes();
  private readonly peers: Peers | undefined;
  private readonly flush: () => Promise<unknown>;
  private readonly tenures = new Map<Duty, Tenure>();
  private readonly outdated = new Set<Duty>();
  private readonly serial = new Serial();
  private keepers: Keepers | undefined;
  private seated = false;
  private closed = false;

  /** `flush` commits what a duty wrote, so that the next owner reads it. */
  constructor(peers: Peers | undefined, flush: () => Promise<unknown>) {
    this.peers = peers;
    this.flush = flush;
  }

  tenureOf(duty: Duty): Tenure | undefined {
    return this.tenures.get(duty);
  }

  /** How many duties of each kind it runs. */
  get counts(): [DutyKind, number][] {
    return DUTY_KINDS.map((kind) => [kind, this.running(kind).length]);
  }

  keep(keepers: Keepers): void {
    this.keepers = keepers;
  }

  /** Gives up what is no longer wanted or is over its share, takes what is free, and restarts `changed`. */
  balance(rosterNow: () => Promise<Roster | undefined>, changed: readonly Duty[] = []): Promise<void> {
    // Remembered, so that a round that fails leaves them to the next.
    for (const duty of changed) this.outdated.add(duty);
    return this.serial.run("", async () => {
      const roster = await rosterNow();
      if (roster && this.keepers && !this.closed) await this.takeSeat(roster);
      for (const kind of DUTY_KINDS) {
        if (this.closed || !this.keepers) return;
        await this.balanceKind(kind, this.keepers[kind].wanted(), roster);
      }
    });
  }

  /** Stops everything, handing each kind over as soon as it has stopped. Without a lease, all at once. */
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

  private async takeSeat({ owners }: Roster): Promise<void> {
    for (let seat = 0; !this.seated; seat++) {
      if (owners[SEAT + seat] === undefined)
        this.seated = (await this.peers?.claim([SEAT + seat]))?.length === 1;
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
    // Whatever the store has down as ours and we do not run, however that came about.
    const idle = Object.entries(roster?.owners ?? {}).flatMap(([duty, owner]) =>
      owner === self && duty.startsWith(`${kind}:`) && !this.tenures.has(duty as Duty) ? duty : [],
    );
    if (idle.length === 0) return;
    // The fence is the node's and not the duty's, so it would let a write that is still waiting through.
    await this.flush();
    await this.peers?.release(idle);
  }

  private running(kind: DutyKind): string[] {
    return [...this.tenures.keys()].flatMap((duty) =>
      duty.startsWith(`${kind}:`) ? duty.slice(kind.length + 1) : [],
    );
  }

  private async start(kind: DutyKind, asked: string[], roster: Roster | undefined): Promise<void> {
    if (asked.length === 0 || this.closed) return;
    const won = await this.peers?.claim(asked.map((id) => `${kind}:${id}`));
    const ids = asked.filter((id) => won?.includes(`${kind}:${id}`) ?? true);
    if (ids.length === 0) return;
    try {
      await this.keepers?.[kind].start(
        ids,
        ids.filter((id) => roster?.abandoned.includes(`${kind}:${id}`)),
      );
    } catch (error) {
      await this.keepers?.[kind].stop(ids, "stopping");
      throw error;
    }
    for (const id of ids) this.tenures.set(`${kind}:${id}`, { ending: newController(), calls: 0 });
    this.changes.notify();
  }

  private async stop(kind: DutyKind, ids: string[], why: StopReason): Promise<void> {
    const keeper = this.keepers?.[kind];
    if (!keeper || ids.length === 0) return;
    const tenures = ids.flatMap((id) => this.tenures.get(`${kind}:${id}`) ?? []);
    for (const id of ids) this.tenures.delete(`${kind}:${id}`);
    const endCalls = async (): Promise<void> => {
      for (const { ending } of tenures) ending.abort();
      await this.changes.until(
        () => tenures.every(({ calls }) => calls === 0),
        CALLS_GRACE_MS,
        this.peers?.lost,
      );
    };
    if (keeper.endsCallsFirst) await endCalls();
    await keeper.stop(ids, why);
    await this.flush().finally(endCalls);
  }
}
