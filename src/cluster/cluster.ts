import { every } from "../adapter/timers.js";
import type { Log } from "../common/log.js";
import type { Vault } from "../common/vault.js";
import { childController, newController } from "../common/waiting.js";
import { errorFrom, messageOf, WorldgateError } from "../model/errors.js";
import type { Peers, Roster } from "../store/peers.js";
import { storeUnavailable } from "../store/unavailable.js";
import type { Duty, DutyKind } from "./duties.js";
import { Messenger, type Outcome, type Question } from "./messenger.js";
import { type Keepers, Ownership, type Tenure } from "./ownership.js";
import { sharersIn } from "./shares.js";

const BALANCE_MS = 500;
const RETRY_MS = 50;
/** Longer than a takeover, so that a request made during one is served and not refused. */
const PATIENCE_MS = 10_000;

/** Names something that one node can ask of another. Its arguments and result must survive JSON. */
interface Method<Args, Result> {
  name: string;
  /** Never set. It only carries the types. */
  types?: (args: Args) => Result;
}

export const method = <Args, Result = void>(name: string): Method<Args, Result> => ({ name });

interface AskOptions {
  signal?: AbortSignal | undefined;
  /** Whether running it twice is harmless, so that it may be asked again when a node dies over it. */
  repeatable: boolean;
  patienceMs?: number;
}

type Handler = (args: never, signal: AbortSignal) => unknown;

/** The nodes of one gateway, as one of them sees it. On SQLite there is only that one, and every call is local. */
export class Cluster {
  private readonly peers: Peers | undefined;
  private readonly log: Log;
  private readonly ownership: Ownership;
  private readonly messenger: Messenger | undefined;
  private readonly handlers = new Map<string, Handler>();
  private readonly stopping = newController();
  private roster: Roster | undefined;
  private balanceIsDue = false;
  /** Why the last round failed, if it did. */
  private trouble: string | undefined;

  constructor(peers: Peers | undefined, vault: Vault, log: Log, flush: () => Promise<unknown>) {
    this.peers = peers;
    this.log = log;
    this.ownership = new Ownership(peers, flush);
    this.messenger = peers && new Messenger(peers, vault, log);
  }

  get dutyCounts(): [DutyKind, number][] {
    return this.ownership.counts;
  }

  handle<Args, Result>(
    { name }: Method<Args, Result>,
    handler: (args: Args, signal: AbortSignal) => Result | Promise<Result>,
  ): void {
    this.handlers.set(name, handler);
  }

  /** Takes this node's share of the duties, and keeps it fair from then on. */
  async start(keepers: Keepers): Promise<void> {
    this.ownership.keep(keepers);
    this.messenger?.listen((question, signal) => this.answer(question, signal));
    // A failed start has claimed its duty, and would be set off again by the news of that.
    this.peers?.onRosterChange(() => this.trouble ?? this.balanceSoon());
    await this.balance();
    every({ signal: this.stopping.signal, log: this.log }, BALANCE_MS, () => this.balanceSoon());
  }

  /** Brings the duties in line with what the keepers want now, restarting those that have `changed`. */
  balance(changed?: readonly Duty[]): Promise<void> {
    return this.ownership.balance(() => this.readRoster(), changed);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    if (!this.peers?.lost.aborted) await this.peers?.resign().catch(() => {});
    await this.ownership.close();
  }

  /** Throws if the lease has lapsed: what this node knows may then be out of date, and its outcomes overruled. */
  requireLease(): void {
    this.peers?.checkLease();
    if (this.peers?.lost.aborted) throw storeUnavailable("write to", String(this.peers.lost.reason));
  }

  owns(duty: Duty): boolean {
    return this.ownership.tenureOf(duty) !== undefined;
  }

  /** Runs work for a duty that this node `owns`. `ended` aborts when the duty passes on. */
  async under<T>(duty: Duty, work: (ended: AbortSignal) => T | Promise<T>): Promise<T> {
    const tenure = this.ownership.tenureOf(duty) as Tenure;
    tenure.calls++;
    try {
      return await work(tenure.ending.signal);
    } finally {
      tenure.calls--;
      if (tenure.ending.signal.aborted) this.ownership.changes.notify();
    }
  }

  /** Asks whichever node owns the duty, waiting for one if it is changing hands. */
  async ask<Args, Result>(
    duty: Duty,
    { name }: Method<Args, Result>,
    args: Args,
    options: AskOptions,
  ): Promise<Result> {
    const { signal, repeatable, patienceMs = PATIENCE_MS } = options;
    const question = { method: name, duty, args };
    for (let waitedMs = 0; ; waitedMs += RETRY_MS) {
      this.requireLease();
      const owner = this.owns(duty) ? undefined : this.roster?.owners[duty];
      const outcome =
        owner === undefined || owner === this.peers?.id
          ? await this.answer(question, signal)
          : await this.messenger?.ask(owner, question, signal);
      if (outcome?.kind === "answered" || outcome?.kind === "failed") return unwrap(outcome) as Result;
      if (outcome?.kind === "lost" && !repeatable) {
        const detail =
          "The node that had this request went away. Check whether it took effect, then try again.";
        throw new WorldgateError("store_unavailable", detail);
      }
      const hasSuccessor = this.roster && sharersIn(this.roster).some((node) => node !== this.peers?.id);
      const hopeless = this.stopping.signal.aborted && !hasSuccessor;
      if (hopeless || waitedMs >= patienceMs) throw unattended(duty, hopeless);
      await this.ownership.changes.until(() => this.owns(duty), RETRY_MS, signal);
      // The caller has gone or lost its rights, so it must not be tried again.
      if (signal?.aborted) throw unattended(duty, false);
    }
  }

  /** Tells every node, this one included, and resolves once each has taken it in or lost its lease. */
  async tell<Args>({ name }: Method<Args, void>, args: Args): Promise<void> {
    const question = { method: name, args };
    const here = this.answer(question, undefined);
    const tellOne = async (node: number): Promise<void> => {
      const outcome = await this.messenger?.ask(node, question);
      if (outcome?.kind === "answered" || outcome?.kind === "failed") unwrap(outcome);
      else this.requireLease();
    };
    const others = async (): Promise<unknown> =>
      Promise.all(
        (await this.readRoster())?.live.filter((node) => node !== this.peers?.id).map(tellOne) ?? [],
      );
    await Promise.all([here, others()]);
  }

  private async answer(
    { method: name, duty, args }: Question,
    signal: AbortSignal | undefined,
  ): Promise<Outcome> {
    if (duty !== undefined && !this.owns(duty)) return { kind: "elsewhere" };
    const handler = this.handlers.get(name);
    if (!handler)
      throw new WorldgateError("unsupported", "Another node runs an older Worldgate. Try again later.");
    const run = async (ended?: AbortSignal): Promise<Outcome> => {
      const call = childController(...[signal, ended].filter((parent) => parent !== undefined));
      try {
        const value = await handler(args as never, call.signal);
        this.requireLease();
        return { kind: "answered", value };
      } finally {
        call.abort("over");
      }
    };
    return duty === undefined ? run() : this.under(duty, run);
  }

  private async readRoster(): Promise<Roster | undefined> {
    if (!this.peers) return undefined;
    this.roster = await this.peers.roster().catch((error: unknown) => {
      throw storeUnavailable("read", messageOf(error));
    });
    this.messenger?.forgetTheGone(this.roster);
    return this.roster;
  }

  private balanceSoon(): void {
    // Apart from the balancing, which can be held up for seconds by a duty that is stopping.
    this.readRoster().catch(() => {});
    if (this.balanceIsDue || this.stopping.signal.aborted) return;
    this.balanceIsDue = true;
    const rosterNow = (): Promise<Roster | undefined> => {
      this.balanceIsDue = false;
      return this.readRoster();
    };
    const ended = (cause: string | undefined): void => {
      if (cause !== undefined && cause !== this.trouble && !this.peers?.lost.aborted)
        this.log.warn("duties could not be taken up", { cause });
      this.trouble = cause;
    };
    this.ownership.balance(rosterNow).then(
      () => ended(undefined),
      (error: unknown) => ended(messageOf(error)),
    );
  }
}

function unwrap(outcome: Extract<Outcome, { kind: "answered" | "failed" }>): unknown {
  if (outcome.kind === "answered") return outcome.value;
  throw errorFrom(outcome.error);
}

function unattended(duty: Duty, stopping: boolean): WorldgateError {
  const state = stopping
    ? "The gateway is stopping."
    : "No node of the gateway is attending to this right now.";
  const code = duty.startsWith("world:") ? "world_offline" : "store_unavailable";
  return new WorldgateError(code, `${state} Try again shortly.`, { retryAfter: 2 });
}
