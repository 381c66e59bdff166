import type { Log } from "../common/log.js";
import type { Vault } from "../common/vault.js";
import { newController, onAbort } from "../common/waiting.js";
import { type ErrorInfo, WorldgateError } from "../model/errors.js";
import type { Delivery, Peers, Roster } from "../store/peers.js";
import type { Duty } from "./duties.js";

export interface Question {
  method: string;
  /** Only its owner may answer. Without one, the question is for the node itself. */
  duty?: Duty | undefined;
  args: unknown;
}

export type Outcome =
  | { kind: "answered"; value: unknown }
  | { kind: "failed"; error: ErrorInfo }
  /** Nothing ran. */
  | { kind: "elsewhere" }
  /** The node went away, before or after running it. */
  | { kind: "lost" };

type Message = { from: number; id: number } & ({ ask: Question } | { outcome: Outcome } | { cancel: true });

type Answerer = (question: Question, signal: AbortSignal) => Promise<Outcome>;

const TOO_MUCH: Outcome = {
  kind: "failed",
  error: {
    code: "store_unavailable",
    detail: "Too much is passing between the gateway's nodes. Try again shortly.",
    retryAfter: 2,
  },
};

/** Binds a sealed message to the node that it is for. */
const addressOf = (node: number): string => `node/${node}`;

/**
 * Questions and answers between nodes. A question waits as long as the node that has it holds its lease. Messages
 * are sealed, since they carry passwords and new keys through Redis.
 */
export class Messenger {
  private readonly peers: Peers;
  private readonly vault: Vault;
  private readonly log: Log;
  private readonly asked = new Map<number, { node: number; settle(outcome: Outcome): void }>();
  private readonly answering = new Map<string, { node: number; stop: AbortController }>();
  private lastId = 0;

  constructor(peers: Peers, vault: Vault, log: Log) {
    this.vault = vault;
    this.peers = peers;
    this.log = log;
    onAbort(peers.lost, () => this.giveUpOn(() => true));
  }

  listen(answer: Answerer): void {
    this.peers.onMessage((text) => {
      const message = this.open(text);
      if (!message) return;
      if ("ask" in message)
        void this.respond(message.from, message.id, (signal) => answer(message.ask, signal));
      else if ("outcome" in message) this.asked.get(message.id)?.settle(message.outcome);
      else this.answering.get(`${message.from}/${message.id}`)?.stop.abort();
    });
  }

  /** An abort is passed on, so that the other side stops waiting and answers with what it has. */
  ask(node: number, question: Question, signal?: AbortSignal): Promise<Outcome> {
    const id = ++this.lastId;
    const from = this.peers.id;
    return new Promise((resolve) => {
      let stopListening: (() => void) | undefined;
      const settle = (outcome: Outcome): void => {
        this.asked.delete(id);
        stopListening?.();
        resolve(outcome);
      };
      this.asked.set(id, { node, settle });
      // A question about a duty can go to its next owner instead. One for the node itself waits for that node.
      void this.send(node, { from, id, ask: question }, question.duty !== undefined).then((delivery) => {
        if (delivery === "refused") settle(TOO_MUCH);
        else if (delivery !== "delivered") settle({ kind: delivery === "withdrawn" ? "elsewhere" : "lost" });
        // Only now, since a cancel could overtake its question.
        else if (signal && this.asked.has(id))
          stopListening = onAbort(signal, () => void this.send(node, { from, id, cancel: true }));
      });
    });
  }

  forgetTheGone({ live, newest }: Roster): void {
    this.giveUpOn((node) => node <= newest && !live.includes(node));
  }

  private giveUpOn(isGone: (node: number) => boolean): void {
    for (const { node, settle } of this.asked.values()) if (isGone(node)) settle({ kind: "lost" });
    for (const { node, stop } of this.answering.values()) if (isGone(node)) stop.abort();
  }

  private async respond(
    node: number,
    id: number,
    answer: (signal: AbortSignal) => Promise<Outcome>,
  ): Promise<void> {
    const stop = newController();
    this.answering.set(`${node}/${id}`, { node, stop });
    const outcome = await answer(stop.signal).catch((error: unknown): Outcome => {
      if (WorldgateError.is(error)) return { kind: "failed", error: error.toInfo() };
      this.log.error("a forwarded request failed unexpectedly", { error });
      return {
        kind: "failed",
        error: { code: "internal", detail: "The gateway hit a bug; a node's log has the cause." },
      };
    });
    this.answering.delete(`${node}/${id}`);
    stop.abort();
    const from = this.peers.id;
    if ((await this.send(node, { from, id, outcome })) === "refused")
      await this.send(node, { from, id, outcome: TOO_MUCH });
  }

  private send(node: number, message: Message, mayWithdraw = false): Promise<Delivery> {
    return this.peers.send(node, this.vault.seal(addressOf(node), message), mayWithdraw);
  }

  private open(text: string): Message | undefined {
    try {
      return this.vault.open(addressOf(this.peers.id), text) as Message;
    } catch {
      this.log.warn("ignored a message that no node of this gateway has sealed");
      return undefined;
    }
  }
}
