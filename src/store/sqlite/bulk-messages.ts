import type { MessagePort } from "node:worker_threads";
import type { NewEvent, Write } from "../store.js";
import type { EventToInsert } from "./commit.js";

/** What the bulk writer's thread is started with. */
export interface BulkSetup {
  file: string;
  port: MessagePort;
  /** The bodies of one commit at a time. Sending objects or strings would cost both sides more than the insert. */
  bodies: SharedArrayBuffer;
  /** Its one cell changes after each answer, and is `EXITED` at the end. */
  signal: Int32Array;
}

export const EXITED = -1;

/** Events in a row that differ only in their bodies. */
interface Run extends Omit<NewEvent, "body"> {
  /** Where each body ends in the shared memory. */
  ends: number[];
}

export type BulkOrder = { runs: Run[]; writes: readonly Write[] } | "close";
export type BulkAnswer = { head: number } | { failure: string };

/** Writes the bodies into `bodies`. Undefined if they do not fit. */
export function pack(events: readonly NewEvent[], bodies: Buffer): Run[] | undefined {
  const runs: Run[] = [];
  let end = 0;
  for (const { timeMs, type, world, agent, parties, body } of events) {
    // A UTF-16 unit takes at most three bytes.
    if (end + 3 * body.length > bodies.length) return undefined;
    end += bodies.write(body, end);
    const run = runs.at(-1);
    const alike = run?.timeMs === timeMs && run.type === type && run.world === world;
    if (alike && run.agent === agent && run.parties === parties) run.ends.push(end);
    else runs.push({ timeMs, type, world, agent, parties, ends: [end] });
  }
  return runs;
}

export function* unpack(runs: Run[], bodies: SharedArrayBuffer): Generator<EventToInsert> {
  let start = 0;
  for (const { timeMs, type, world, agent, parties, ends } of runs) {
    for (const end of ends) {
      yield { timeMs, type, world, agent, parties, body: Buffer.from(bodies, start, end - start) };
      start = end;
    }
  }
}
