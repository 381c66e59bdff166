import type { Redis } from "ioredis";
import { newController } from "../../common/waiting.js";
import { messageOf } from "../../model/errors.js";
import type { Peers, Roster } from "../peers.js";
import { type Argument, runScript } from "./connection.js";
import { channelsOf } from "./keys.js";
import { FENCED, type ScriptName } from "./scripts.js";

const RENEWALS_PER_LEASE = 6;
/** The node stops this much of a lease before the others may take over, whatever the two clocks do. */
const SAFETY_MARGIN = 1 / 6;
const MAX_EARLY_MESSAGES = 10_000;

interface Joining {
  commands: Redis;
  subscriber: Redis;
  epoch: string;
  leaseMs: number;
  /** This node's last membership, if it had one. Ending it frees its duties at once. */
  succeeds: number | undefined;
}

/** A lease in Redis. A broken connection ends it too, since nobody knows what got through. */
export class Membership implements Peers {
  readonly id: number;
  readonly channels: ReturnType<typeof channelsOf>;
  private readonly commands: Redis;
  private readonly subscriber: Redis;
  private readonly leaseMs: number;
  private readonly ending = newController();
  private readonly renewals: NodeJS.Timeout;
  private readonly early: string[] = [];
  private sureUntil = 0;
  private messageListener = (message: string): void => {
    if (this.early.push(message) > MAX_EARLY_MESSAGES) this.lose("it took too long to start");
  };
  private rosterListener: (() => void) | undefined;
  private appendListener: ((head: number) => void) | undefined;

  private constructor(id: number, { commands, subscriber, epoch, leaseMs }: Joining) {
    this.id = id;
    this.commands = commands;
    this.subscriber = subscriber;
    this.leaseMs = leaseMs;
    this.channels = channelsOf(epoch);
    this.renewals = setInterval(() => this.renew(), leaseMs / RENEWALS_PER_LEASE);
    for (const redis of [commands, subscriber])
      redis.on("close", () => this.lose("the connection to Redis broke"));
    subscriber.on("message", (channel: string, message: string) => this.receive(channel, message));
  }

  static async join(joining: Joining): Promise<Membership> {
    const { commands, subscriber, epoch, leaseMs, succeeds = 0 } = joining;
    const { appends, roster, node } = channelsOf(epoch);
    // First, so that a user who may not use the channels leaves no lease behind.
    await subscriber.subscribe(appends, roster);
    const askedAt = performance.now();
    const id = await runScript<number>(commands, "join", [leaseMs, roster, succeeds, epoch]);
    const membership = new Membership(Number(id), joining);
    membership.extend(askedAt);
    await membership.guarded(subscriber.subscribe(node(membership.id)));
    return membership;
  }

  get lost(): AbortSignal {
    return this.ending.signal;
  }

  checkLease(): void {
    if (performance.now() > this.sureUntil) this.lose("its lease ran out before it could be renewed");
  }

  /** Runs a script under this node's token. */
  fenced<T>(name: ScriptName, args: readonly Argument[] = []): Promise<T> {
    return this.guarded(runScript<T>(this.commands, name, [this.id, ...args]));
  }

  /** Only a refusal by the server is known to have changed nothing. Any other failure ends the membership. */
  async guarded<T>(command: Promise<T>): Promise<T> {
    try {
      return await command;
    } catch (error) {
      const cause = messageOf(error);
      if (cause.includes(FENCED)) this.lose("its lease has lapsed");
      else if (!(error instanceof Error && error.name === "ReplyError"))
        this.lose(`Redis did not answer: ${cause}`);
      // Without the command, whose arguments may be private.
      throw new Error(cause);
    }
  }

  async roster(): Promise<Roster> {
    const [tokens, leaving, newest, pairs] =
      await this.fenced<[string[], string[], string, string[]]>("roster");
    const live = tokens.map(Number);
    const owners: Roster["owners"] = {};
    for (let i = 0; i < pairs.length; i += 2) {
      const owner = Number(pairs[i + 1]);
      if (live.includes(owner)) owners[String(pairs[i])] = owner;
    }
    return { live, leaving: leaving.map(Number), newest: Number(newest), owners };
  }

  claim(duties: string[]): Promise<string[]> {
    return this.fenced("claim", [this.channels.roster, ...duties]);
  }

  release(duties: string[]): Promise<void> {
    return this.fenced("release", [this.channels.roster, ...duties]);
  }

  async resign(): Promise<void> {
    await this.fenced("resign");
  }

  async send(node: number, message: string): Promise<boolean> {
    return (await this.guarded(this.commands.publish(this.channels.node(node), message))) > 0;
  }

  onMessage(listener: (message: string) => void): void {
    this.messageListener = listener;
    for (const message of this.early.splice(0)) listener(message);
  }

  onRosterChange(listener: () => void): void {
    this.rosterListener = listener;
  }

  onAppend(listener: (head: number) => void): void {
    this.appendListener = listener;
  }

  /** Gives the lease back, so that nobody waits for it to run out. */
  async leave(): Promise<void> {
    if (!this.lost.aborted) await this.fenced("leave", [this.channels.roster]).catch(() => {});
    this.lose("the gateway is stopping");
  }

  private receive(channel: string, message: string): void {
    this.checkLease();
    if (this.lost.aborted) return;
    if (channel === this.channels.roster) {
      this.rosterListener?.();
    } else if (channel === this.channels.appends) {
      const [author, head] = message.split(" ").map(Number);
      if (author !== this.id && head) this.appendListener?.(head);
    } else {
      this.messageListener(message);
    }
  }

  /** Both connections must answer: a node that no longer hears its peers is no use to them. */
  private renew(): void {
    this.checkLease();
    if (this.lost.aborted) return;
    const askedAt = performance.now();
    this.guarded(this.subscriber.ping())
      .then(() => this.fenced("renew", [this.leaseMs]))
      .then(
        () => this.extend(askedAt),
        () => {},
      );
  }

  private extend(askedAt: number): void {
    this.sureUntil = Math.max(this.sureUntil, askedAt + this.leaseMs * (1 - SAFETY_MARGIN));
  }

  private lose(cause: string): void {
    if (this.lost.aborted) return;
    clearInterval(this.renewals);
    this.ending.abort(cause);
    this.commands.disconnect();
    this.subscriber.disconnect();
  }
}
