import { createRequire } from "node:module";
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { NewEvent, Write } from "../store.js";
import { type BulkAnswer, type BulkOrder, type BulkSetup, Packer } from "./bulk-messages.js";

/** A disk that takes longer over one commit counts as away. */
const MAX_HOLD_MS = 30_000;

/** A second connection on a thread of its own, so that a flood is written while more of it is read. */
export class BulkWriter {
  private readonly thread: Worker;
  private readonly port: MessagePort;
  private readonly owing = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private readonly packer = new Packer();
  private readonly exited: Promise<void>;
  private pending: { holdUntil: number; resolve(answer: BulkAnswer | undefined): void } | undefined;
  alive = true;

  constructor(file: string) {
    const { port1, port2 } = new MessageChannel();
    const workerData: BulkSetup = { file, port: port2, owing: this.owing };
    this.thread = new Worker(createRequire(import.meta.url).resolve("#sqlite-bulk-thread"), {
      workerData,
      transferList: [port2],
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    this.port = port1.on("message", (answer: BulkAnswer) => this.settle(answer));
    this.exited = new Promise((resolve) => {
      // An error is followed by the exit.
      this.thread.on("error", () => {}).on("exit", () => resolve(this.died()));
    });
    this.port.unref();
  }

  /** One at a time. Resolves to undefined if the thread has died, before or after it committed. */
  commit(events: readonly NewEvent[], writes: readonly Write[]): Promise<BulkAnswer | undefined> {
    return new Promise((resolve) => {
      const order = { events: this.packer.pack(events), writes };
      this.pending = { holdUntil: performance.now() + MAX_HOLD_MS, resolve };
      Atomics.store(this.owing, 0, 1);
      this.send(order);
    });
  }

  /** Blocks until the commit under way has ended, and returns whether it is known to have succeeded. */
  hold(): boolean {
    if (!this.pending) return false;
    Atomics.wait(this.owing, 0, 1, this.pending.holdUntil - performance.now());
    const answer = receiveMessageOnPort(this.port)?.message as BulkAnswer | undefined;
    if (answer) this.settle(answer);
    return answer !== undefined && "head" in answer;
  }

  close(): Promise<void> {
    this.send("close");
    return this.exited;
  }

  private send(order: BulkOrder): void {
    this.thread.ref();
    this.port.postMessage(order);
  }

  private settle(answer: BulkAnswer | undefined): void {
    this.pending?.resolve(answer);
    this.pending = undefined;
    this.thread.unref();
  }

  private died(): void {
    this.alive = false;
    this.settle(undefined);
  }
}
