import type { Redis } from "ioredis";
import { backoffMs } from "../../common/backoff.js";
import { Changes, onAbort, sleep } from "../../common/waiting.js";
import { messageOf } from "../../model/errors.js";

const RETRY_MIN_MS = 20;
const RETRY_MAX_MS = 250;
/** The server is there, but is not the master or is not ready yet. */
const NOT_SERVING = /\b(READONLY|LOADING|MASTERDOWN)\b/;

export interface Connections {
  commands: Redis;
  subscriber: Redis;
  /** Counts a node's connections from 0. Redis runs a node's scripts only from its latest. */
  number: number;
}

interface LinkOptions {
  /** One attempt. It is made again until it works or the link has `ended`. */
  connect(number: number): Promise<Connections>;
  onBreak(cause: string): void;
  onReconnect(): void;
  ended: AbortSignal;
}

export function disconnect({ commands, subscriber }: Partial<Connections>): void {
  commands?.disconnect();
  subscriber?.disconnect();
}

/** A node's two connections to Redis, which are replaced together whenever either breaks. */
export class Link {
  private readonly options: LinkOptions;
  private readonly changes = new Changes();
  private current: Connections | undefined;
  private attempts = 0;

  constructor(first: Connections, options: LinkOptions) {
    this.options = options;
    this.adopt(first);
    onAbort(options.ended, () => this.drop("the membership has ended"));
  }

  get connected(): boolean {
    return this.current !== undefined;
  }

  /** Whether commands are still waiting to leave this machine. */
  get writing(): boolean {
    return (this.current?.commands.stream.writableLength ?? 0) > 0;
  }

  /** Runs a command, and again on each new connection until Redis answers it. So it must be safe to repeat. */
  async run<T>(command: (connections: Connections) => Promise<T>): Promise<T> {
    const { ended } = this.options;
    for (;;) {
      if (!this.current) await this.changes.until(() => this.connected, Infinity, ended);
      if (ended.aborted) throw new Error(String(ended.reason));
      const connections = this.current;
      try {
        if (connections) return await command(connections);
      } catch (error) {
        const cause = messageOf(error);
        const refused = error instanceof Error && error.name === "ReplyError" && !NOT_SERVING.test(cause);
        // Without the command, whose arguments may be private.
        if (refused) throw new Error(cause);
        if (this.current === connections) this.drop(cause);
      }
    }
  }

  /** Gives up on the current connections, and makes new ones. */
  drop(cause: string): void {
    const { current } = this;
    if (!current) return;
    this.current = undefined;
    disconnect(current);
    if (this.options.ended.aborted) return;
    this.options.onBreak(cause);
    void this.reconnect();
  }

  private adopt(connections: Connections): void {
    this.current = connections;
    for (const redis of [connections.commands, connections.subscriber])
      redis.on("close", () => this.current === connections && this.drop("the connection closed"));
  }

  private async reconnect(): Promise<void> {
    const { connect, onReconnect, ended } = this.options;
    for (let failures = 0; !ended.aborted; failures++) {
      const connections = await connect(++this.attempts).catch(() => undefined);
      if (connections && !ended.aborted) {
        this.adopt(connections);
        this.changes.notify();
        return onReconnect();
      }
      disconnect(connections ?? {});
      await sleep(backoffMs(failures, RETRY_MIN_MS, RETRY_MAX_MS), ended).catch(() => {});
    }
  }
}
