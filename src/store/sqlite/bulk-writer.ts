import { createRequire } from "node:module";
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { NewEvent, Write } from "../store.js";
import { type BulkAnswer, type BulkOrder, type BulkSetup, EXITED, pack } from "./bulk-messages.js";

/** Only the part that has been used takes up memory. */
const BODIES_BYTES = 32 * 1024 * 1024;
/** A disk that takes longer over one commit counts as away. */
const MAX_HOLD_MS = 30_000;

/** A second connection on a thread of its own, so that a flood is written while more of it is read. */
export class BulkWriter {
  private readonly thread: Worker;
  private readonly port: MessagePort;
  private readonly signal = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private readonly bodies = Buffer.from(new SharedArrayBuffer(BODIES_BYTES));
  private readonly exited: Promise<void>;
  private pending: { holdUntil: number; resolve(answer: BulkAnswer | undefined): void } | undefined;
  private state: "starting" | "ready" | "over" = "starting";

  constructor(file: string, onError: (error: unknown) => void) {
    const { port1, port2 } = new MessageChannel();
    const workerData: BulkSetup = { file, port: port2, bodies: this.bodies.buffer, signal: this.signal };
    this.thread = new Worker(createRequire(import.meta.url).resolve("#sqlite-bulk-thread"), {
      workerData,
      transferList: [port2],
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    this.thread.on("error", onError).once("message", () => {
      if (this.state === "starting") this.state = "ready";
    });
    this.exited = new Promise((resolve) => this.thread.once("exit", () => resolve(this.died())));
    this.port = port1.on("message", (answer: BulkAnswer) => this.settle(answer));
    this.port.unref();
    this.thread.unref();
  }

  /**
   * One at a time. Undefined if the thread cannot take it. Resolves to undefined if the thread has
   * died, before or after it committed.
   */
  commit(events: readonly NewEvent[], writes: readonly Write[]): Promise<BulkAnswer | undefined> | undefined {
    const runs = this.state === "ready" ? pack(events, this.bodies) : undefined;
    if (!runs) return undefined;
    this.send({ runs, writes });
    return new Promise((resolve) => {
      this.pending = { holdUntil: performance.now() + MAX_HOLD_MS, resolve };
    });
  }

  /** Blocks until the commit under way has ended, and returns whether it is known to have succeeded. */
  hold(): boolean {
    while (this.pending) {
      // Read first: an answer that comes after the look below has then changed it.
      const seen = Atomics.load(this.signal, 0);
      const answer = receiveMessageOnPort(this.port)?.message as BulkAnswer | undefined;
      if (answer) {
        this.settle(answer);
        return "head" in answer;
      }
      const leftMs = this.pending.holdUntil - performance.now();
      if (seen === EXITED || leftMs <= 0) break;
      Atomics.wait(this.signal, 0, seen, leftMs);
    }
    return false;
  }

  close(): Promise<void> {
    this.state = "over";
    this.send("close");
    return this.exited;
  }

  private send(order: BulkOrder): void {
    this.port.postMessage(order);
    this.thread.ref();
  }

  private settle(answer: BulkAnswer | undefined): void {
    this.pending?.resolve(answer);
    this.pending = undefined;
    this.thread.unref();
  }

  private died(): void {
    this.state = "over";
    this.settle(undefined);
  }
}
