import {
  Changes,
  outcomeUnknown,
  type Pacer,
  type Scope,
  Serial,
  type SocketLink,
  WorldgateError,
} from "worldgate/adapter";
import type { IncomingFrame } from "./frames.js";

const RATE_WINDOW_SECONDS = 60;
const STRAY_ERROR_GRACE_MS = 1000;

type OutgoingFrame = { type: string } & Record<string, unknown>;

interface PendingRequest {
  confirms(incoming: IncomingFrame): boolean;
  answer?: IncomingFrame;
  error?: string;
}

/**
 * Sends frames within the rate limit. Errors carry no request id, so only one frame awaits a reply at a time.
 */
export class Requester {
  /** The latest connection that the server has accepted. */
  link: SocketLink | undefined;
  private readonly scope: Scope;
  private readonly pacer: Pacer;
  private readonly turns = new Serial();
  private readonly changes = new Changes();
  private pending: PendingRequest | undefined;
  /** Set after `tell`: the next error may belong to that frame, and not to the pending one. */
  private sentUnconfirmed = false;

  constructor(scope: Scope, pacer: Pacer) {
    this.scope = scope;
    this.pacer = pacer;
  }

  /** Sends a frame that the server never confirms. */
  tell(frame: OutgoingFrame, signal: AbortSignal): Promise<SocketLink> {
    return this.inTurn(signal, async (link) => {
      link.send(frame);
      this.sentUnconfirmed = true;
      return link;
    });
  }

  /** Sends a frame, and resolves to the server's frame that confirms it. */
  ask(
    frame: OutgoingFrame,
    confirms: PendingRequest["confirms"],
    signal: AbortSignal,
  ): Promise<IncomingFrame> {
    return this.inTurn(signal, async (link) => {
      const pending: PendingRequest = { confirms };
      const answered = (): boolean => pending.answer !== undefined;
      const { requestMs } = this.scope.timing;
      link.send(frame);
      this.pending = pending;
      await this.changes.until(() => answered() || pending.error !== undefined, requestMs, link.signal);
      if (this.sentUnconfirmed) await this.changes.until(answered, STRAY_ERROR_GRACE_MS, link.signal);
      this.pending = undefined;
      this.sentUnconfirmed = false;
      if (!pending.answer) throw this.failure(pending.error);
      if (pending.error !== undefined) this.report(pending.error);
      return pending.answer;
    });
  }

  receive(incoming: IncomingFrame): void {
    const { pending } = this;
    if (incoming.kind === "error") {
      // The server works in order, so if two errors arrive, the later one belongs to the pending frame.
      const stray = pending ? pending.error : incoming.message;
      if (stray !== undefined) this.report(stray);
      if (pending) pending.error = incoming.message;
    } else if (pending?.confirms(incoming)) pending.answer ??= incoming;
    this.changes.notify();
  }

  private report(message: string): void {
    this.scope.view.native("error", { message });
  }

  private failure(said: string | undefined): WorldgateError {
    if (said === undefined) return outcomeUnknown("the world did not confirm it");
    if (!/rate limit/i.test(said)) {
      return new WorldgateError("refused", `The world refused: ${said}`, { native: said });
    }
    this.pacer.pause(RATE_WINDOW_SECONDS * 1000);
    const detail = "The world's rate limit is used up, so nothing happened. Try again in a minute.";
    return new WorldgateError("rate_limited", detail, { retryAfter: RATE_WINDOW_SECONDS });
  }

  private inTurn<T>(signal: AbortSignal, task: (link: SocketLink) => Promise<T>): Promise<T> {
    return this.turns.run("frames", async () => {
      await this.pacer.take(signal);
      if (!this.link) throw new WorldgateError("world_offline", "Not connected yet. Try again shortly.");
      return task(this.link);
    });
  }
}
