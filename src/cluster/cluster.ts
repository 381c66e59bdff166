import { every } from "../adapter/timers.js";
import type { Log } from "../common/log.js";
import type { Vault } from "../common/vault.js";
import { childController, newController } from "../common/waiting.js";
import { errorFrom, messageOf, WorldgateError } from "../model/errors.js";
import type { Peers, Roster } from "../store/peers.js";
import { storeUnavailable } from "../store/unavailable.js";
import type { Duty } from "./duties.js";
import { type DutyRunners, Ownership } from "./ownership.js";
import { Rpc, type RpcRequest, type RpcResult } from "./rpc.js";
import { readyNodesIn } from "./shares.js";

const BALANCE_MS = 500;
const RETRY_MS = 50;
/** Longer than a takeover, so that a request made during one is served and not refused. */
const OWNER_WAIT_MS = 10_000;

/** Names a procedure that one node can call on another. Its arguments and result must survive JSON. */
interface Method<Args, Result> {
  name: string;
  /** Never set. It only carries the types. */
  types?: (args: Args) => Result;
}

export const method = <Args, Result = void>(name: string): Method<Args, Result> => ({ name });

/** A handler throws this if its duty left the node before it did anything. The caller then tries the next owner. */
export class DutyMoved extends Error {}

interface CallOptions {
  signal?: AbortSignal | undefined;
  /** Whether running it twice is harmless, so that it may be sent again if a node dies while serving it. */
  repeatable: boolean;
  patienceMs?: number;
}

type Handler = (args: never, signal: AbortSignal) => unknown;

/** The nodes of one gateway, as one of them sees it. On SQLite there is only that one, and every call is local. */
export class Cluster {
  private readonly peers: Peers | undefined;
  private readonly log: Log;
  readonly ownership: Ownership;
  private readonly rpc: Rpc | undefined;
  private readonly handlers = new Map<string, Handler>();
  private readonly stopping = newController();
  private roster: Roster | undefined;
  private balanceIsDue = false;
  /** Why the last round of balancing failed, if it did. */
  private lastFailure: string | undefined;

  constructor(peers: Peers | undefined, vault: Vault, log: Log, flush: () => Promise<unknown>) {
    this.peers = peers;
    this.log = log;
    this.ownership = new Ownership(peers, flush);
    this.rpc = peers && new Rpc(peers, vault, log);
  }

  handle<Args, Result>(
    { name }: Method<Args, Result>,
    handler: (args: Args, signal: AbortSignal) => Result | Promise<Result>,
  ): void {
    this.handlers.set(name, handler);
  }

  /** Takes this node's share of the duties, and keeps it fair from then on. */
  async start(runners: DutyRunners): Promise<void> {
    this.ownership.setRunners(runners);
    this.rpc?.listen((request, signal) => this.serve(request, signal));
    // A failed start has claimed its duty, which changes the roster. Reacting to that would retry in a tight loop.
    this.peers?.onRosterChange(() => this.lastFailure ?? this.balanceSoon());
    await this.balance();
    every({ signal: this.stopping.signal, log: this.log }, BALANCE_MS, () => this.balanceSoon());
  }

  /** Brings the duties in line with what the runners want now, restarting those that have `changed`. */
  balance(changed?: readonly Duty[]): Promise<void> {
    return this.ownership.balance(() => this.readRoster(), changed);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    if (!this.peers?.lost.aborted) await this.peers?.resign().catch(() => {});
    await this.ownership.close();
  }

  /** Throws if the lease has lapsed: this node may then be out of date, and another may have taken its duties. */
  requireLease(): void {
    this.peers?.checkLease();
    if (this.peers?.lost.aborted) throw storeUnavailable("write to", String(this.peers.lost.reason));
  }

  /** Calls whichever node owns the duty, waiting for one if it is changing hands. */
  async callOwner<Args, Result>(
    duty: Duty,
    { name }: Method<Args, Result>,
    args: Args,
    options: CallOptions,
  ): Promise<Result> {
    const { signal, repeatable, patienceMs = OWNER_WAIT_MS } = options;
    const request = { method: name, duty, args };
    for (let waitedMs = 0; ; waitedMs += RETRY_MS) {
      this.requireLease();
      const owner = this.ownership.owns(duty) ? undefined : this.roster?.owners[duty];
      const result =
        owner === undefined || owner === this.peers?.id
          ? await this.serve(request, signal)
          : await this.rpc?.call(owner, request, signal);
      if (result?.kind === "answered" || result?.kind === "failed") return unwrap(result) as Result;
      if (result?.kind === "lost" && !repeatable) {
        const detail =
          "The node that had this request went away. Check whether it took effect, then try again.";
        throw new WorldgateError("store_unavailable", detail);
      }
      const hasSuccessor = this.roster && readyNodesIn(this.roster).some((node) => node !== this.peers?.id);
      const hopeless = this.stopping.signal.aborted && !hasSuccessor;
      if (hopeless || waitedMs >= patienceMs) throw noOwnerError(duty, hopeless);
      await this.ownership.waitToOwn(duty, RETRY_MS, signal);
      // The caller has gone or lost its rights, so it must not be tried again.
      if (signal?.aborted) throw noOwnerError(duty, false);
    }
  }

  /** Calls every node, this one included, and resolves once each has answered or lost its lease. */
  async broadcast<Args>({ name }: Method<Args, void>, args: Args): Promise<void> {
    const request = { method: name, args };
    const here = this.serve(request, undefined);
    const callOne = async (node: number): Promise<void> => {
      const result = await this.rpc?.call(node, request);
      if (result?.kind === "answered" || result?.kind === "failed") unwrap(result);
      else this.requireLease();
    };
    const others = async (): Promise<unknown> =>
      Promise.all(
        (await this.readRoster())?.live.filter((node) => node !== this.peers?.id).map(callOne) ?? [],
      );
    await Promise.all([here, others()]);
  }

  private async serve(
    { method: name, duty, args }: RpcRequest,
    signal: AbortSignal | undefined,
  ): Promise<RpcResult> {
    if (duty !== undefined && !this.ownership.owns(duty)) return { kind: "notRun" };
    const handler = this.handlers.get(name);
    if (!handler)
      throw new WorldgateError("unsupported", "Another node runs an older Worldgate. Try again later.");
    const run = async (ended?: AbortSignal): Promise<RpcResult> => {
      const call = childController(...[signal, ended].filter((parent) => parent !== undefined));
      try {
        const value = await handler(args as never, call.signal);
        this.requireLease();
        return { kind: "answered", value };
      } catch (error) {
        if (error instanceof DutyMoved) return { kind: "notRun" };
        throw error;
      } finally {
        call.abort("over");
      }
    };
    return duty === undefined ? run() : this.ownership.runAsOwner(duty, run);
  }

  private async readRoster(): Promise<Roster | undefined> {
    if (!this.peers) return undefined;
    this.roster = await this.peers.roster().catch((error: unknown) => {
      throw storeUnavailable("read", messageOf(error));
    });
    this.rpc?.dropDeadNodes(this.roster);
    return this.roster;
  }

  private balanceSoon(): void {
    // Read the roster separately, since a duty that is stopping can hold balancing up for seconds.
    this.readRoster().catch(() => {});
    if (this.balanceIsDue || this.stopping.signal.aborted) return;
    this.balanceIsDue = true;
    const rosterNow = (): Promise<Roster | undefined> => {
      this.balanceIsDue = false;
      return this.readRoster();
    };
    const ended = (cause: string | undefined): void => {
      if (cause !== undefined && cause !== this.lastFailure && !this.peers?.lost.aborted)
        this.log.warn("duties could not be taken up", { cause });
      this.lastFailure = cause;
    };
    this.ownership.balance(rosterNow).then(
      () => ended(undefined),
      (error: unknown) => ended(messageOf(error)),
    );
  }
}

function unwrap(result: Extract<RpcResult, { kind: "answered" | "failed" }>): unknown {
  if (result.kind === "answered") return result.value;
  throw errorFrom(result.error);
}

function noOwnerError(duty: Duty, stopping: boolean): WorldgateError {
  const state = stopping
    ? "The gateway is stopping."
    : "No node of the gateway is attending to this right now.";
  const code = duty.startsWith("world:") ? "world_offline" : "store_unavailable";
  return new WorldgateError(code, `${state} Try again shortly.`, { retryAfter: 2 });
}
