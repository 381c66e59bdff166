import type { MessagePort } from "node:worker_threads";
import type { NewEvent, Write } from "../store.js";
import type { EventToInsert } from "./commit.js";

const FIRST_BYTES = 1024 * 1024;
const MAX_KEPT_BYTES = 32 * 1024 * 1024;

/** What the bulk writer's thread is started with. */
export interface BulkSetup {
  file: string;
  port: MessagePort;
  /** Its one cell is 1 while the thread owes an answer. */
  owing: Int32Array;
}

/** Events in a row that differ only in their bodies. */
interface Run extends Omit<NewEvent, "body"> {
  /** Where each body ends among the bytes. */
  ends: number[];
}

/** Events as they cross threads. Copying objects or strings over would cost both sides more than the insert. */
interface Packed {
  runs: Run[];
  bytes: ArrayBufferLike;
}

export type BulkOrder = { events: Packed; writes: readonly Write[] } | "close";
export type BulkAnswer = { head: number } | { failure: string };

const sharedBytes = (size: number): Buffer => Buffer.from(new SharedArrayBuffer(size));

/** Packs one commit after another into the same shared memory. */
export class Packer {
  private kept = sharedBytes(FIRST_BYTES);

  pack(events: readonly NewEvent[]): Packed {
    const runs: Run[] = [];
    let bytes = this.kept;
    let end = 0;
    for (const { timeMs, type, world, agent, parties, body } of events) {
      // A UTF-16 unit takes at most three bytes.
      const most = end + 3 * body.length;
      if (most > bytes.length) {
        const larger = sharedBytes(2 * most);
        bytes.copy(larger, 0, 0, end);
        bytes = larger;
      }
      end += bytes.write(body, end);
      const run = runs.at(-1);
      const alike = run?.timeMs === timeMs && run.type === type && run.world === world;
      if (alike && run.agent === agent && run.parties === parties) run.ends.push(end);
      else runs.push({ timeMs, type, world, agent, parties, ends: [end] });
    }
    if (bytes.length <= MAX_KEPT_BYTES) this.kept = bytes;
    return { runs, bytes: bytes.buffer };
  }
}

export function* unpack({ runs, bytes }: Packed): Generator<EventToInsert> {
  let start = 0;
  for (const { timeMs, type, world, agent, parties, ends } of runs) {
    for (const end of ends) {
      yield { timeMs, type, world, agent, parties, body: Buffer.from(bytes, start, end - start) };
      start = end;
    }
  }
}
