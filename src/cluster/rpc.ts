import type { Log } from "../common/log.js";
import type { Vault } from "../common/vault.js";
import { newController, onAbort } from "../common/waiting.js";
import { type ErrorInfo, WorldgateError } from "../model/errors.js";
import type { Delivery, Peers, Roster } from "../store/peers.js";
import type { Duty } from "./duties.js";

export interface RpcRequest {
  method: string;
  /** Only its owner may answer. Without one, the request is for the node itself. */
  duty?: Duty | undefined;
  args: unknown;
}

export type RpcResult =
  | { kind: "answered"; value: unknown }
  | { kind: "failed"; error: ErrorInfo }
  /** Nothing ran: the node does not own the duty, or was not listening. */
  | { kind: "notRun" }
  /** The node went away, before or after running it. */
  | { kind: "lost" };

type Message = { from: number; id: number } & (
  | { request: RpcRequest }
  | { result: RpcResult }
  | { cancel: true }
);

type Server = (request: RpcRequest, signal: AbortSignal) => Promise<RpcResult>;

const TOO_MUCH: RpcResult = {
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
 * Remote procedure calls between nodes. A call waits as long as the node that serves it holds its lease. Messages
 * are sealed, since they carry passwords and new keys through Redis.
 */
export class Rpc {
  private readonly peers: Peers;
  private readonly vault: Vault;
  private readonly log: Log;
  private readonly calls = new Map<number, { node: number; settle(result: RpcResult): void }>();
  private readonly serving = new Map<string, { node: number; stop: AbortController }>();
  private lastId = 0;

  constructor(peers: Peers, vault: Vault, log: Log) {
    this.vault = vault;
    this.peers = peers;
    this.log = log;
    onAbort(peers.lost, () => this.abandonCallsWith(() => true));
  }

  listen(serve: Server): void {
    this.peers.onMessage((text) => {
      const message = this.open(text);
      if (!message) return;
      if ("request" in message)
        void this.respond(message.from, message.id, (signal) => serve(message.request, signal));
      else if ("result" in message) this.calls.get(message.id)?.settle(message.result);
      else this.serving.get(`${message.from}/${message.id}`)?.stop.abort();
    });
  }

  /** An abort is passed on, so that the other side stops waiting and answers with what it has. */
  call(node: number, request: RpcRequest, signal?: AbortSignal): Promise<RpcResult> {
    const id = ++this.lastId;
    const from = this.peers.id;
    return new Promise((resolve) => {
      let stopListening: (() => void) | undefined;
      const settle = (result: RpcResult): void => {
        this.calls.delete(id);
        stopListening?.();
        resolve(result);
      };
      this.calls.set(id, { node, settle });
      // A request about a duty can go to its next owner instead. One for the node itself waits for that node.
      void this.send(node, { from, id, request }, request.duty !== undefined).then((delivery) => {
        if (delivery === "refused") settle(TOO_MUCH);
        else if (delivery !== "delivered") settle({ kind: delivery === "withdrawn" ? "notRun" : "lost" });
        // Listen for an abort only after delivery, or the cancel could overtake its request.
        else if (signal && this.calls.has(id))
          stopListening = onAbort(signal, () => void this.send(node, { from, id, cancel: true }));
      });
    });
  }

  dropDeadNodes({ live, newest }: Roster): void {
    this.abandonCallsWith((node) => node <= newest && !live.includes(node));
  }

  private abandonCallsWith(isGone: (node: number) => boolean): void {
    for (const { node, settle } of this.calls.values()) if (isGone(node)) settle({ kind: "lost" });
    for (const { node, stop } of this.serving.values()) if (isGone(node)) stop.abort();
  }

  private async respond(
    node: number,
    id: number,
    serve: (signal: AbortSignal) => Promise<RpcResult>,
  ): Promise<void> {
    const stop = newController();
    this.serving.set(`${node}/${id}`, { node, stop });
    const result = await serve(stop.signal).catch((error: unknown): RpcResult => {
      if (WorldgateError.is(error)) return { kind: "failed", error: error.toInfo() };
      this.log.error("a forwarded request failed unexpectedly", { error });
      return {
        kind: "failed",
        error: { code: "internal", detail: "The gateway hit a bug; a node's log has the cause." },
      };
    });
    this.serving.delete(`${node}/${id}`);
    stop.abort();
    const from = this.peers.id;
    if ((await this.send(node, { from, id, result })) === "refused")
      await this.send(node, { from, id, result: TOO_MUCH });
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
