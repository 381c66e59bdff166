import type { Redis } from "ioredis";
import type { Log } from "../../common/log.js";
import { Serial } from "../../common/serial.js";
import { newController, sleep } from "../../common/waiting.js";
import { messageOf } from "../../model/errors.js";
import type { Delivery, Peers, Roster } from "../peers.js";
import { type Argument, connectRedis, inspectServer, runScript, type ServerFacts } from "./connection.js";
import type { History } from "./history.js";
import { channelsOf } from "./keys.js";
import { type Connections, disconnect, Link } from "./link.js";
import { Mailbox } from "./mailbox.js";
import { FENCED, type ScriptName } from "./scripts.js";

const RENEWALS_PER_LEASE = 6;
/** The node stops this much of a lease before the others may take over, whatever the two clocks do. */
const SAFETY_MARGIN = 1 / 6;
/** A connection that leaves a renewal unanswered for this many turns is replaced, while there is still time. */
const SILENT_TURNS = 2;
const MAX_EARLY_MESSAGES = 10_000;
/** How long a node that is stopping waits for Redis to come back, to hand its work over. */
const STOP_GRACE_MS = 2000;
const LOCK_RETRY_MS = 20;

interface Joining {
  url: string;
  commands: Redis;
  subscriber: Redis;
  server: ServerFacts;
  epoch: string;
  history: History;
  leaseMs: number;
  /** This node's last membership, if it had one. Ending it frees its duties at once. */
  succeeds: number | undefined;
  log: Log | undefined;
}

async function checkHistory(
  { history, leaseMs, log }: Joining,
  redis: Redis,
  server: ServerFacts,
): Promise<void> {
  if (await history.check(redis, server, leaseMs))
    log?.error("Redis may have lost its latest writes, so event ids jump ahead and readers get a feed.gap");
}

/** A lease in Redis. It outlasts a broken connection, if a new one is made before it runs out. */
export class Membership implements Peers {
  readonly id: number;
  readonly channels: ReturnType<typeof channelsOf>;
  readonly link: Link;
  private readonly joining: Joining;
  private readonly mailbox: Mailbox;
  private readonly ending = newController();
  private readonly renewals: NodeJS.Timeout;
  private readonly locks = new Serial();
  private readonly early: string[] = [];
  private sureUntil = 0;
  private expiry: NodeJS.Timeout | undefined;
  /** How many turns the renewal under way has taken, if there is one. */
  private renewalTurns: number | undefined;
  private resumedAtHead = 0;
  private resigning = false;
  private messageListener = (message: string): void => {
    if (this.early.push(message) > MAX_EARLY_MESSAGES) this.lose("it took too long to start");
  };
  private rosterListener: (() => void) | undefined;
  private appendListener: ((head: number) => void) | undefined;

  private constructor(id: number, joining: Joining) {
    const { commands, subscriber, epoch, leaseMs, log } = joining;
    this.id = id;
    this.joining = joining;
    this.channels = channelsOf(epoch);
    this.renewals = setInterval(() => this.renew(), leaseMs / RENEWALS_PER_LEASE);
    this.mailbox = new Mailbox({
      self: id,
      publish: (node, packet) => this.publish(node, packet),
      deliver: (message) => this.messageListener(message),
    });
    this.link = new Link(
      { commands, subscriber, number: 0 },
      {
        ended: this.lost,
        connect: (number) => this.reconnect(number),
        onBreak: (cause) => {
          log?.warn("the connection to Redis broke; reconnecting within the lease", { cause });
          if (this.resigning) this.giveUpSoon();
        },
        onReconnect: () => this.catchUp(),
      },
    );
    this.listenTo(subscriber);
  }

  static async join(joining: Joining): Promise<Membership> {
    const { commands, subscriber, server, epoch, history, leaseMs, succeeds = 0 } = joining;
    const { appends, roster, node } = channelsOf(epoch);
    // First, so that a user who may not use the channels leaves no lease behind.
    await subscriber.subscribe(appends, roster);
    await checkHistory(joining, commands, server);
    const askedAt = performance.now();
    const id = await runScript<number>(commands, "join", [leaseMs, roster, succeeds, epoch]);
    const membership = new Membership(Number(id), joining);
    membership.extend(askedAt);
    await membership.link.run((connections) => connections.subscriber.subscribe(node(membership.id)));
    // Others may have sent to it since it came on the roster. Naming itself makes them send again.
    await membership.link.run((connections) => connections.commands.publish(roster, String(membership.id)));
    await history.save();
    return membership;
  }

  get lost(): AbortSignal {
    return this.ending.signal;
  }

  get connected(): boolean {
    return this.link.connected;
  }

  checkLease(): void {
    if (performance.now() > this.sureUntil) this.runOut();
  }

  /** Runs a script under this node's token. It must be safe to run twice. */
  async fenced<T>(
    name: ScriptName,
    args: readonly Argument[] = [],
    collections?: readonly string[],
  ): Promise<T> {
    try {
      return await this.link.run(({ commands, number }) =>
        runScript<T>(commands, name, [this.id, number, ...args], collections),
      );
    } catch (error) {
      this.loseIfFenced(error);
      throw error;
    }
  }

  async roster(): Promise<Roster> {
    const [tokens, leaving, newest, pairs] =
      await this.fenced<[string[], string[], string, string[]]>("roster");
    const live = tokens.map(Number);
    const owners: Roster["owners"] = {};
    const abandoned: string[] = [];
    for (let i = 0; i < pairs.length; i += 2) {
      const [duty, owner] = [String(pairs[i]), Number(pairs[i + 1])];
      if (live.includes(owner)) owners[duty] = owner;
      else abandoned.push(duty);
    }
    this.mailbox.forget((node) => node <= Number(newest) && !live.includes(node));
    return { live, leaving: leaving.map(Number), newest: Number(newest), owners, abandoned };
  }

  claim(duties: string[]): Promise<string[]> {
    return this.fenced("claim", [this.channels.roster, ...duties]);
  }

  release(duties: string[]): Promise<void> {
    return this.fenced("release", [this.channels.roster, ...duties]);
  }

  async resign(): Promise<void> {
    this.resigning = true;
    if (!this.connected) this.giveUpSoon();
    await this.fenced("resign");
  }

  lock(name: string): Promise<() => void> {
    return new Promise((locked, failed) => {
      const hold = async (): Promise<void> => {
        while (!(await this.fenced<number>("lock", [name]))) await sleep(LOCK_RETRY_MS, this.lost);
        await new Promise<void>(locked);
        await this.fenced("unlock", [name]);
      };
      // Redis knows only which node holds it, so this node's own callers take turns here.
      this.locks.run(name, hold).catch(failed);
    });
  }

  async send(node: number, message: string, mayWithdraw: boolean): Promise<Delivery> {
    return this.lost.aborted ? "unknown" : this.mailbox.send(node, message, mayWithdraw);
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
    if (this.connected) await this.fenced("leave", [this.channels.roster]).catch(() => {});
    this.lose("the gateway is stopping");
    await this.joining.history.save();
  }

  private async reconnect(number: number): Promise<Connections> {
    const { url, leaseMs } = this.joining;
    const { appends, roster, node } = this.channels;
    const opened: Partial<Connections> = {};
    try {
      const commands = await connectRedis(url, leaseMs);
      opened.commands = commands;
      const server = await inspectServer(commands);
      this.lost.throwIfAborted();
      await checkHistory(this.joining, commands, server);
      const subscriber = await connectRedis(url, leaseMs);
      opened.subscriber = subscriber;
      this.listenTo(subscriber);
      await subscriber.subscribe(appends, roster, node(this.id));
      // A membership that has ended must not renew a lease that the others are waiting out.
      this.lost.throwIfAborted();
      const askedAt = performance.now();
      this.resumedAtHead = Number(await runScript(commands, "resume", [this.id, number, leaseMs, roster]));
      this.extend(askedAt);
      return { commands, subscriber, number };
    } catch (error) {
      disconnect(opened);
      this.loseIfFenced(error);
      throw error;
    }
  }

  /** Makes up for what was published while this node was not listening. */
  private catchUp(): void {
    this.joining.log?.info("reconnected to Redis");
    this.mailbox.resend();
    this.noteAppend(this.resumedAtHead);
    this.rosterListener?.();
  }

  private publish(node: number, packet: string): Promise<boolean> {
    let attempts = 0;
    return this.link
      .run(({ commands }) => {
        attempts++;
        return commands.publish(this.channels.node(node), packet);
      })
      .then(
        (listeners) => listeners > 0 || attempts > 1,
        // A refusal says nothing of the other node. Reconnecting sends the packet again.
        (error: unknown) => {
          this.link.drop(messageOf(error));
          return true;
        },
      );
  }

  private listenTo(subscriber: Redis): void {
    subscriber.on("message", (channel: string, message: string) => {
      this.checkLease();
      if (this.lost.aborted) return;
      if (channel === this.channels.roster) {
        // A node that has reconnected names itself.
        if (message !== "") this.mailbox.resend(Number(message));
        this.rosterListener?.();
      } else if (channel === this.channels.appends) {
        const [author, head] = message.split(" ").map(Number);
        if (author !== this.id && head) this.noteAppend(head);
      } else {
        this.mailbox.receive(message);
      }
    });
  }

  private noteAppend(head: number): void {
    this.joining.history.note(head);
    this.appendListener?.(head);
  }

  /** Both connections must answer: a node that no longer hears its peers is no use to them. */
  private renew(): void {
    this.checkLease();
    if (this.lost.aborted) return;
    if (this.renewalTurns !== undefined) {
      // A large commit that is still being written holds the renewal up, and a new connection would only start it again.
      if (!this.link.writing && ++this.renewalTurns % SILENT_TURNS === 0)
        this.link.drop("Redis does not answer");
      return;
    }
    this.renewalTurns = 0;
    const askedAt = performance.now();
    void this.link
      .run(({ subscriber }) => subscriber.ping())
      .then(() => this.fenced("renew", [this.joining.leaseMs]))
      .then(
        () => this.extend(askedAt),
        () => {},
      )
      .finally(() => {
        this.renewalTurns = undefined;
        void this.joining.history.save();
      });
  }

  private extend(askedAt: number): void {
    if (this.lost.aborted) return;
    this.sureUntil = Math.max(this.sureUntil, askedAt + this.joining.leaseMs * (1 - SAFETY_MARGIN));
    clearTimeout(this.expiry);
    this.expiry = setTimeout(() => this.runOut(), this.sureUntil - performance.now());
  }

  private giveUpSoon(): void {
    const giveUp = (): void =>
      void (this.connected || this.lose("the gateway is stopping, and Redis is away"));
    setTimeout(giveUp, STOP_GRACE_MS).unref();
  }

  private runOut(): void {
    this.lose("its lease ran out before it could be renewed");
  }

  private loseIfFenced(error: unknown): void {
    const [, cause] = messageOf(error).split(`${FENCED} `);
    if (cause !== undefined) this.lose(cause.replace(/ script: .*/, ""));
  }

  private lose(cause: string): void {
    if (this.lost.aborted) return;
    clearInterval(this.renewals);
    clearTimeout(this.expiry);
    this.ending.abort(cause);
    this.mailbox.forget(() => true);
  }
}
