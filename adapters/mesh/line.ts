import {
  Changes,
  outcomeUnknown,
  type Pacer,
  type Scope,
  Serial,
  type SocketLink,
  WorldgateError,
} from "worldgate/adapter";
import type { Notice } from "./frames.js";

const RATE_WINDOW_SECONDS = 60;
const STRAY_ERROR_GRACE_MS = 1000;

type Frame = { type: string } & Record<string, unknown>;

interface Question {
  confirms(notice: Notice): boolean;
  answer?: Notice;
  error?: string;
}

/**
 * Sends frames within the rate limit. Errors carry no request id, so only one frame awaits a reply at a time.
 */
export class Line {
  /** The latest connection that the server has accepted. */
  link: SocketLink | undefined;
  private readonly scope: Scope;
  private readonly pacer: Pacer;
  private readonly turns = new Serial();
  private readonly changes = new Changes();
  private question: Question | undefined;
  /** Set after `tell`: the next error may belong to that frame, and not to the pending one. */
  private loose = false;

  constructor(scope: Scope, pacer: Pacer) {
    this.scope = scope;
    this.pacer = pacer;
  }

  /** Sends a frame that the server never confirms. */
  tell(frame: Frame, signal: AbortSignal): Promise<SocketLink> {
    return this.inTurn(signal, async (link) => {
      link.send(frame);
      this.loose = true;
      return link;
    });
  }

  /** Sends a frame, and resolves to the server's frame that confirms it. */
  ask(frame: Frame, confirms: Question["confirms"], signal: AbortSignal): Promise<Notice> {
    return this.inTurn(signal, async (link) => {
      const question: Question = { confirms };
      const answered = (): boolean => question.answer !== undefined;
      const { requestMs } = this.scope.timing;
      link.send(frame);
      this.question = question;
      await this.changes.until(() => answered() || question.error !== undefined, requestMs, link.signal);
      if (this.loose) await this.changes.until(answered, STRAY_ERROR_GRACE_MS, link.signal);
      this.question = undefined;
      this.loose = false;
      if (!question.answer) throw this.failure(question.error);
      if (question.error !== undefined) this.report(question.error);
      return question.answer;
    });
  }

  receive(notice: Notice): void {
    const { question } = this;
    if (notice.kind === "error") {
      // The server works in order, so if two errors arrive, the later one belongs to the pending frame.
      const stray = question ? question.error : notice.message;
      if (stray !== undefined) this.report(stray);
      if (question) question.error = notice.message;
    } else if (question?.confirms(notice)) question.answer ??= notice;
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
