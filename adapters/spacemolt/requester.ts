import { randomUUID } from "node:crypto";
import { Changes, outcomeUnknown, Replies, type SocketLink, safeParseFrame } from "worldgate/adapter";
import { refusal } from "./refusal.js";
import { Ack, type Fields, type Frame } from "./wire.js";

export interface Request {
  /** `tool/action`, or a tool alone. */
  command: string;
  payload?: Fields | undefined;
  /** How long to wait for the outcome, should the game queue the request. */
  outcomeMs: number;
  /** Stops waiting for the outcome early. */
  giveUp?: AbortSignal | undefined;
}

const ANSWERS = new Set(["result", "error", "action_result", "action_error"]);

/** The requests on one socket. Each socket has its own, so that a late close cannot fail the next one's. */
export class Requester {
  readonly link: SocketLink;
  private readonly requestMs: number;
  private readonly replies = new Replies<Frame>();
  private readonly outcomes = new Replies<Frame>();
  private readonly freed = new Changes();
  private queued = 0;
  private loginId: string | undefined;

  constructor(link: SocketLink, requestMs: number) {
    this.link = link;
    this.requestMs = requestMs;
  }

  /** Returns false for a frame that nobody awaits. */
  answer(frame: Frame): boolean {
    // After a registration, `logged_in` carries no id.
    if (frame.type === "logged_in") return this.replies.answer(this.loginId ?? "", frame);
    const id = frame.request_id;
    if (id === undefined || !ANSWERS.has(frame.type)) return false;
    return this.replies.answer(id, frame) || (frame.type !== "result" && this.outcomes.answer(id, frame));
  }

  /** Resolves once we are no longer waiting for any request that the game has queued. */
  async whenFree(signal: AbortSignal): Promise<void> {
    await this.freed.until(() => this.queued === 0, Infinity, signal);
    signal.throwIfAborted();
  }

  /** Sends once, and resolves to the frame that ends the request. Only the reply tells if it was queued. */
  async send({ command, payload, outcomeMs, giveUp }: Request): Promise<Frame> {
    const id = randomUUID();
    const [tool, action] = command.split("/");
    if (tool === "spacemolt_auth") this.loginId = id;
    const over = new AbortController();
    const end = (): void => over.abort();
    const enders = [this.link.signal, giveUp];
    for (const signal of enders) signal?.addEventListener("abort", end);
    // Wait for the outcome before sending, because it can arrive in the same message as the acknowledgement.
    const outcome = this.outcomes.ask(id, () => {}, outcomeMs, over.signal);
    try {
      const write = (): void => this.link.send({ tool, action, payload, request_id: id });
      let frame = await this.replies.ask(id, write, this.requestMs, this.link.signal);
      if (frame?.type === "result" && safeParseFrame(Ack, frame.payload).success) {
        this.queued++;
        frame = await outcome;
        this.queued--;
        this.freed.notify();
      }
      if (!frame) throw outcomeUnknown(this.link.signal.aborted ? "the connection ended" : "no answer came");
      if (frame.type === "error" || frame.type === "action_error") throw refusal(frame.payload);
      return frame;
    } finally {
      end();
      for (const signal of enders) signal?.removeEventListener("abort", end);
    }
  }
}
